import { type Endpoint, OPEN } from '../conn/endpoint';
import { TimeoutError } from '../conn/errors';
import { type AbortOptions, onAbort } from '../support/abort';
import { crypto } from '../support/crypto';
import { limitOption } from '../support/options';
import { startTimer } from '../support/time/timer';

const DEFAULT_TIMEOUT = 30_000;

export interface PingOptions extends AbortOptions {
  /**
   * Milliseconds to wait for the pong, or 0 for no limit. Default 30,000. Of several pings at once, a peer may answer
   * only the latest (RFC 6455 §5.5.3).
   */
  timeout?: number | undefined;
}

/** Matches each pong to its own ping, by a payload that the peer cannot guess. */
export class Pings {
  readonly #endpoint: Endpoint;
  readonly #pending = new Map<string, (error?: unknown) => void>();
  #echoesPayloads = false;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  send({ signal, timeout }: PingOptions): Promise<number> {
    const limit = limitOption('timeout', timeout, DEFAULT_TIMEOUT);
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#endpoint.state !== OPEN) throw this.#endpoint.closedError();
      const id = crypto().randomBytes(8).toString('hex');
      const settle = (error?: unknown): void => {
        this.#pending.delete(id);
        clearTimeout(timer);
        stopListening();
        if (error === undefined) resolve(performance.now() - sentAt);
        else reject(error);
      };
      const timer = startTimer(limit, () =>
        settle(new TimeoutError('ERR_PING_TIMEOUT', `No pong came within ${limit} ms`)),
      );
      const stopListening = onAbort(signal, settle);
      this.#pending.set(id, settle);
      const sentAt = performance.now();
      this.#endpoint.ping(id);
      this.#endpoint.writer.outbox.flush();
    });
  }

  onPong(payload: Buffer): void {
    const matched = this.#pending.get(payload.toString('latin1'));
    if (matched) {
      this.#echoesPayloads = true;
      matched();
    } else if (payload.length === 0 && !this.#echoesPayloads && !this.#endpoint.isHeartbeatUnanswered) {
      // Some peers answer every ping with an empty pong. From any other peer, such a pong was not asked for.
      const [oldest] = this.#pending.values();
      oldest?.();
    }
  }

  onClose(): void {
    for (const settle of this.#pending.values()) settle(this.#endpoint.closedError());
  }
}
