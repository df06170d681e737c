import type { Duplex } from 'node:stream';
import { decodeClosePayload, encodeClosePayload } from '../../frame/close-payload';
import { CLOSE, FIN } from '../../frame/header';
import { startTimer } from '../../support/timer';
import { TimeoutError } from '../errors';
import type { EndpointSettings } from '../settings';
import type { Writer } from '../write/writer';
import { Ending } from './ending';

/** How long the peer gets to close TCP once both close frames are through (RFC 6455 §7.1.1). */
const LINGER = 1000;

export interface CloserOwner {
  readonly stream: Duplex;
  readonly settings: EndpointSettings;
  readonly writer: Writer;
  readonly maskFlag: number;
  onCloseTimeout(error: TimeoutError): void;
}

/** This end's part in the closing handshake (RFC 6455 §7.1), and its deadlines. Made at the first sign of the end. */
export class Closer {
  readonly ending: Ending;

  readonly #owner: CloserOwner;
  #deadline: NodeJS.Timeout | undefined;
  #linger: NodeJS.Timeout | undefined;

  constructor(owner: CloserOwner, closedBy: Ending['closedBy']) {
    this.#owner = owner;
    this.ending = new Ending(closedBy);
  }

  /** §7.1.2 */
  begin(payload: Buffer): void {
    this.#startDeadline();
    this.#sendClose(payload);
  }

  /** Replies to what ended the input: a close frame, a fault, or the end of the stream. */
  answer(): void {
    const { received, faultCode, isStreamClosed } = this.ending;
    if (isStreamClosed) return;
    this.#startDeadline();
    // §5.5.1
    if (faultCode !== undefined) this.#sendClose(encodeClosePayload(faultCode));
    else if (received) this.#sendClose(encodeClosePayload(received.code, received.reason));
  }

  /** For when no more frames will go either way. */
  hangUp(): void {
    const { received, isStreamEnded, isStreamClosed } = this.ending;
    if (isStreamClosed) return;
    // §7.1.1: the server closes TCP first, so that it and not the client holds TIME_WAIT.
    if (this.#owner.settings.isServer || !received || isStreamEnded) this.#owner.writer.end();
    if (received) this.#linger ??= setTimeout(() => this.#stopLingering(), LINGER);
  }

  stop(): void {
    clearTimeout(this.#deadline);
    clearTimeout(this.#linger);
  }

  #sendClose(payload: Buffer): void {
    const { writer, maskFlag } = this.#owner;
    this.ending.sent = decodeClosePayload(payload, { validateUtf8: false });
    writer.sendFrame(FIN | CLOSE | maskFlag, payload);
    writer.outbox.flush();
  }

  #startDeadline(): void {
    const { closeTimeout } = this.#owner.settings;
    this.#deadline = startTimer(closeTimeout, () => {
      this.#owner.onCloseTimeout(
        new TimeoutError('ERR_CLOSE_TIMEOUT', `The peer did not close within ${closeTimeout} ms`),
      );
    });
  }

  #stopLingering(): void {
    const { stream, writer } = this.#owner;
    writer.end();
    if (stream.writableFinished) stream.destroy();
    else stream.once('finish', () => stream.destroy());
  }
}
