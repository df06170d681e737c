// The open connections of a server, and the two ways to end them all.
import { type CloseWatcher, kEndpoint } from '../conn/endpoint';
import { CloseCode, isWireCloseCode } from '../frame/close-code';
import { type Connection, kCloseWhenIdle } from '../promise/connection';
import { checkOptionNames } from '../support/option-names';
import { delayOption } from '../support/options';
import { pause } from '../support/time/backoff';
import { startTimer } from '../support/time/timer';

export interface DrainOptions {
  /** Milliseconds for the whole drain, after which what is left is terminated. Default: `spread` plus `closeTimeout`. */
  timeout?: number | undefined;
  /** Milliseconds over which the closes are spread, so that the clients do not all return at once. Default 0. */
  spread?: number | undefined;
  /** The close code. Default 1001. */
  code?: number | undefined;
}

/** The connections that a server has accepted. */
export interface OpenConnections<Context = undefined> extends AsyncDisposable {
  /** The connections that have not closed yet. */
  readonly connections: ReadonlySet<Connection<Context>>;
  /**
   * Stops accepting, and closes every connection at once with 1001. It terminates those that are left after `timeout`
   * milliseconds (default: `closeTimeout`), and does not wait for handlers.
   */
  close(options?: { timeout?: number | undefined }): Promise<void>;
  /**
   * Stops accepting, and closes each connection once its reader has finished the message that it has taken.
   * Resolves when all have closed and the handlers of `serve` have returned, or when the time is up.
   */
  drain(options?: DrainOptions): Promise<void>;
}

/** The most milliseconds of a drain that are kept for closing the connections whose handlers are still busy. */
const LAST_CALL = 1000;

export class Roster<Context> {
  readonly connections = new Set<Connection<Context>>();
  /** The code that connections are closed with. It is undefined until the shutdown begins. */
  closeCode: number | undefined;

  readonly #closeTimeout: number;
  readonly #stopAccepting: () => void;
  readonly #waiters = new Set<() => void>();
  /** A handler may still run after its connection has closed. */
  #runningHandlers = 0;

  constructor(closeTimeout: number, stopAccepting: () => void) {
    this.#closeTimeout = closeTimeout;
    this.#stopAccepting = stopAccepting;
  }

  add(connection: Connection<Context>): void {
    this.connections.add(connection);
    connection[kEndpoint].onceClosed(this.#forget);
    // Its handshake was all but done when the shutdown began.
    if (this.closeCode !== undefined) void connection.close(this.closeCode);
  }

  readonly #forget: CloseWatcher = (_, connection) => {
    this.connections.delete(connection as Connection<Context>);
    this.#onChange();
  };

  onHandlerStart(): void {
    this.#runningHandlers++;
  }

  onHandlerEnd(): void {
    this.#runningHandlers--;
    this.#onChange();
  }

  async close({ timeout = this.#closeTimeout }: { timeout?: number | undefined } = {}): Promise<void> {
    this.#begin(CloseCode.GoingAway);
    this.#closeAll(CloseCode.GoingAway);
    const timer = startTimer(timeout, () => this.#terminateAll());
    await this.#until(() => this.connections.size === 0);
    clearTimeout(timer);
  }

  async drain(options: DrainOptions = {}): Promise<void> {
    checkOptionNames('drain()', options, ['timeout', 'spread', 'code']);
    const { code = CloseCode.GoingAway } = options;
    if (!isWireCloseCode(code)) throw new RangeError(`Close code ${code} may not be sent`);
    const spread = delayOption('spread', options.spread, 0);
    const timeout = delayOption('timeout', options.timeout, spread + this.#closeTimeout);
    // A handler that stays busy is interrupted a little early, so that its client still gets the code, and its
    // `finally` still runs.
    const patience = timeout - Math.min(timeout / 10, LAST_CALL);

    this.#begin(code);
    const finished = new AbortController();
    let isTimeUp = false;
    void this.#closeInTurn(code, Math.min(spread, patience), finished.signal);
    const lastCall = startTimer(patience, () => this.#closeAll(code));
    const deadline = startTimer(timeout, () => {
      isTimeUp = true;
      this.#terminateAll();
      this.#onChange();
    });
    await this.#until(() => this.connections.size === 0 && (isTimeUp || this.#runningHandlers === 0));
    finished.abort();
    clearTimeout(lastCall);
    clearTimeout(deadline);
  }

  #begin(code: number): void {
    if (this.closeCode !== undefined) return;
    this.closeCode = code;
    this.#stopAccepting();
  }

  async #closeInTurn(code: number, spread: number, finished: AbortSignal): Promise<void> {
    const connections = [...this.connections];
    const startedAt = performance.now();
    for (const [index, connection] of connections.entries()) {
      const delay = startedAt + (spread * index) / connections.length - performance.now();
      if (delay > 0) await pause(delay, finished);
      connection[kCloseWhenIdle](code);
    }
  }

  #closeAll(code: number): void {
    for (const connection of this.connections) void connection.close(code);
  }

  #terminateAll(): void {
    for (const connection of this.connections) connection.terminate();
  }

  async #until(isDone: () => boolean): Promise<void> {
    do {
      while (!isDone()) await new Promise<void>((resolve) => this.#waiters.add(resolve));
      // A connection that was accepted just now is listed only after a few promise callbacks.
      await new Promise((resolve) => setImmediate(resolve));
    } while (!isDone());
  }

  #onChange(): void {
    if (this.connections.size > 0) return;
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
  }
}
