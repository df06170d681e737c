import type { Duplex } from 'node:stream';
import { decodeClosePayload, encodeClosePayload } from '../../frame/close-payload';
import { CLOSE, FIN } from '../../frame/header';
import { startTimer } from '../../support/time/timer';
import { abort } from '../socket/stream-events';
import type { Writer } from '../write/writer';
import { Ending } from './ending';
import { type CloseEvent, type Phase, type Step, TRANSITIONS } from './states';

/** How many milliseconds the peer gets to close TCP once both close frames are through (RFC 6455 §7.1.1). */
const LINGER = 1000;

export interface ClosingOwner {
  readonly stream: Duplex;
  readonly settings: { readonly isServer: boolean; readonly closeTimeout: number };
  readonly writer: Writer;
  readonly maskFlag: number;
  /** Called before the steps of the change, which may run the application's code. */
  onPhase(phase: Phase): void;
  onCloseTimeout(): void;
}

/** Takes one connection through the table of states. It is made at the first sign of the end. */
export class Closing {
  readonly ending: Ending;
  phase: Phase = 'open';

  readonly #owner: ClosingOwner;
  #deadline: ReturnType<typeof startTimer>;
  #linger: ReturnType<typeof startTimer>;

  constructor(owner: ClosingOwner, closedBy: Ending['closedBy']) {
    this.#owner = owner;
    this.ending = new Ending(closedBy);
  }

  /** `payload` is that of the application's close frame. */
  handle(event: CloseEvent, payload?: Buffer): void {
    const transition = TRANSITIONS[this.phase][event];
    if (transition === undefined) return;
    const [next, ...steps] = transition;
    this.phase = next;
    this.#owner.onPhase(next);
    // A stream that delivers at once can bring the next event from inside a step.
    for (const step of steps) if (this.phase === next) this.#take(step, payload);
  }

  #take(step: Step, payload: Buffer | undefined): void {
    const { stream, writer, settings } = this.#owner;
    const { received, faultCode, isStreamEnded } = this.ending;
    switch (step) {
      case 'sendClose':
        this.#sendClose(payload);
        break;
      case 'sendAnswer':
        // §7.1.7 for a fault, and §5.5.1 for a close frame. A stream that simply ended gets no frame.
        if (faultCode !== undefined) this.#sendClose(encodeClosePayload(faultCode));
        else this.#sendClose(received && encodeClosePayload(received.code, received.reason));
        break;
      case 'hangUp':
        if (received) this.#linger = startTimer(LINGER, () => this.handle('lingerOver'));
        // §7.1.1: the server closes TCP first, so that it and not the client holds TIME_WAIT.
        if (settings.isServer || !received || isStreamEnded) writer.end();
        break;
      case 'endStream':
        writer.end();
        break;
      case 'destroyOnceWritten':
        if (stream.writableFinished) stream.destroy();
        else stream.once('finish', () => stream.destroy());
        break;
      case 'destroy':
        if (!this.ending.isStreamClosed) abort(stream);
        break;
      case 'stopTimers':
        clearTimeout(this.#deadline);
        clearTimeout(this.#linger);
    }
  }

  #sendClose(payload: Buffer | undefined): void {
    const owner = this.#owner;
    this.#deadline = startTimer(owner.settings.closeTimeout, () => owner.onCloseTimeout());
    if (payload === undefined) return;
    this.ending.sent = decodeClosePayload(payload, { validateUtf8: false });
    owner.writer.sendFrame(FIN | CLOSE | owner.maskFlag, payload);
    owner.writer.outbox.flush();
  }
}
