import { type CloseInfo, ConnectionClosedError, TimeoutError } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import { isNormalEnd } from '../promise/contract';
import { startTimer } from '../support/time/timer';
import { allowedCode } from './close';
import { type NativeSocket, OPEN } from './native';
import type { Settings } from './options';

const BROKEN: CloseInfo = { code: CloseCode.Abnormal, reason: '', clean: false };

/** Follows an open socket until it closes, and records how it ended. */
export class Session {
  readonly socket: NativeSocket;
  readonly settings: Settings;
  readonly closed: Promise<CloseInfo>;
  /** Set once it has closed. */
  info: CloseInfo | undefined;
  /** Why this end gave the connection up. */
  fault: Error | undefined;
  /** Runs when it fails and when it has closed. */
  onEnd: (() => void) | undefined;

  #sent: CloseInfo | undefined;
  #resolve!: (info: CloseInfo) => void;
  #closeTimer: ReturnType<typeof startTimer>;

  constructor(socket: NativeSocket, settings: Settings) {
    this.socket = socket;
    this.settings = settings;
    this.closed = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    socket.onclose = ({ code, reason, wasClean }) => {
      // As in Node, the first close frame counts. A browser tells only of the one that it received.
      const first = wasClean && this.#sent ? this.#sent : { code, reason };
      this.#finish({ code: first.code, reason: first.reason, clean: wasClean });
    };
  }

  get isOpen(): boolean {
    return this.socket.readyState === OPEN;
  }

  get isClosedHere(): boolean {
    return this.#sent !== undefined;
  }

  /** Whether a loop over messages should end without an error. */
  get isNormal(): boolean {
    if (this.fault || !this.info) return false;
    return isNormalEnd(this.info, this.#sent ? 'local' : 'remote');
  }

  close(wantedCode: number, reason = ''): void {
    if (!this.isOpen) return;
    const code = allowedCode(wantedCode);
    this.#sent = { code, reason, clean: false };
    if (code === CloseCode.NoStatus) this.socket.close();
    else this.socket.close(code, reason);
    const { closeTimeout } = this.settings;
    this.#closeTimer = startTimer(closeTimeout, () => {
      this.fault ??= new TimeoutError('ERR_CLOSE_TIMEOUT', `The peer did not close within ${closeTimeout} ms`);
      this.terminate();
    });
  }

  /** A page cannot drop a socket. It can only tell the browser to close it, and stop waiting for that. */
  terminate(): void {
    if (this.info) return;
    this.close(CloseCode.Abnormal);
    this.#finish({ ...BROKEN });
  }

  /** Closes because of a fault. Nothing that arrives from now on is read. */
  fail(code: number, fault: Error): ConnectionClosedError {
    this.fault ??= fault;
    this.socket.onmessage = null;
    this.close(code);
    this.onEnd?.();
    return new ConnectionClosedError({ code: allowedCode(code), reason: '', clean: false }, 'local', fault);
  }

  /** What to tell a caller who finds the connection closed or closing. */
  closedError(): ConnectionClosedError {
    const info = this.info ?? this.#sent ?? BROKEN;
    return new ConnectionClosedError(info, this.#sent ? 'local' : 'remote', this.fault);
  }

  #finish(info: CloseInfo): void {
    clearTimeout(this.#closeTimer);
    this.socket.onclose = this.socket.onmessage = null;
    this.info = info;
    this.#resolve(info);
    this.onEnd?.();
  }
}
