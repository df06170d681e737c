// The closing handshake (RFC 6455 §7) as one table. It does no I/O: Closing carries out the steps that it names.

export type Phase =
  | 'open'
  /** Our close frame has gone, and the peer's has not come. */
  | 'awaitingPeer'
  /** No more input will come. The application may still reply to what it has, before our close frame goes. */
  | 'owingAnswer'
  /** No more frames will go either way, and only TCP is left to close. */
  | 'hangingUp'
  /** The stream is destroyed. Input that was read before may still be on its way to the application. */
  | 'dropped'
  | 'closed';

export type CloseEvent =
  /** The application closes. */
  | 'close'
  /** A close frame, a fault or the end of the stream has ended the input. */
  | 'inputOver'
  /** The application has no more replies to send. */
  | 'answer'
  /** The application has no more replies to send, and has chosen the code and reason of the close frame. */
  | 'ownAnswer'
  /** The peer has closed its side of TCP. */
  | 'streamEnd'
  /** The time that the peer gets to close TCP has run out. */
  | 'lingerOver'
  /** The stream failed or closed, a deadline passed, or the application terminates. */
  | 'drop'
  /** All input has been delivered. */
  | 'finish';

export type Step =
  'sendClose' | 'sendAnswer' | 'hangUp' | 'endStream' | 'destroyOnceWritten' | 'destroy' | 'stopTimers';

type Transition = readonly [next: Phase, ...steps: Step[]];

const DROP: Transition = ['dropped', 'destroy'];
/** §5.5.1: a close frame is answered with a close frame. */
const ANSWER: Transition = ['hangingUp', 'sendAnswer', 'hangUp'];

/** An event that a phase does not list changes nothing. So no path sends two close frames, or data after one. */
export const TRANSITIONS: Readonly<Record<Phase, Partial<Record<CloseEvent, Transition>>>> = {
  open: { close: ['awaitingPeer', 'sendClose'], inputOver: ['owingAnswer'], drop: DROP },
  awaitingPeer: { inputOver: ['hangingUp', 'hangUp'], drop: DROP },
  owingAnswer: { close: ANSWER, answer: ANSWER, ownAnswer: ['hangingUp', 'sendClose', 'hangUp'], drop: DROP },
  hangingUp: {
    streamEnd: ['hangingUp', 'endStream'],
    lingerOver: ['hangingUp', 'endStream', 'destroyOnceWritten'],
    drop: DROP,
  },
  dropped: { finish: ['closed', 'stopTimers'] },
  closed: {},
};
