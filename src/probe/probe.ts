import { dialObserved } from '../client/dial';
import type { DialOptions } from '../client/dial-options';
import { DialError } from '../client/errors';
import { parseTarget } from '../client/target';
import type { Ending } from '../conn/close/ending';
import { kEndpoint } from '../conn/endpoint';
import { ConnectionClosedError, TimeoutError } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import { type Connection, kDispose } from '../promise/connection';
import { toJson } from '../promise/contract';
import type { Message } from '../promise/receive/receiving';
import { abortable, onAbort } from '../support/abort';
import { limitOption } from '../support/options';
import { startTimer } from '../support/time/timer';
import { DialRecord } from './dial-record';
import type { Measurement } from './measurement';
import { ProbeError } from './probe-error';
import { Samples } from './statistics';
import { type PhaseTimes, toMicrosecond } from './timings';

const DEFAULT_TIMEOUT = 30_000;

export interface ProbeOptions extends DialOptions {
  /** Milliseconds for the dial, for each round trip, and for the close, or 0 for no limit. Default 30,000. */
  timeout?: number | undefined;
}

/** What to send: a text, a value as JSON, or with neither a ping. */
export interface Exchange {
  /** A text message to send. Default: none. */
  text?: string | undefined;
  /** A value to send as JSON. Default: none. */
  json?: unknown;
  /** Tells the reply from other messages, which are dropped. Default: the next message is the reply. */
  isReply?: ((message: Message) => boolean) | undefined;
  /** Aborts the round trip. Default: none. */
  signal?: AbortSignal | undefined;
}

export interface RoundTrip {
  /** The milliseconds from the send to the reply. */
  time: number;
  /** Undefined for a ping. */
  reply: Message | undefined;
}

/** An open connection that keeps its timings. */
export interface Probe extends AsyncDisposable {
  /** The connection that is being measured. */
  readonly connection: Connection;
  /** All that is known by now. Its `messageRoundTrip` is the mean of the round trips. */
  measurement(): Measurement;
  /**
   * Times one ping (the default) or one message. After a timeout the connection stays open. Pings may overlap, but
   * messages may not, as their replies would mix.
   */
  roundTrip(exchange?: Exchange): Promise<RoundTrip>;
  /** Closes with 1000, and resolves with the final measurement. */
  close(): Promise<Measurement>;
}

/** Dials, and leaves the connection open. Rejects with a ProbeError, or with the signal's reason. */
export async function probe(url: string | URL, options: ProbeOptions = {}): Promise<Probe> {
  const timeout = limitOption('timeout', options.timeout, DEFAULT_TIMEOUT);
  const { closeTimeout = timeout } = options;
  const tls = parseTarget(url).isSecure ? withSecureContext(options.tls) : options.tls;
  const record = new DialRecord();
  try {
    const connection = await dialObserved(url, { ...options, closeTimeout, tls }, record);
    record.stop();
    const { headers: responseHeaders, protocol, extensions } = connection;
    Object.assign(record.facts, { responseHeaders, protocol, extensions });
    return new OpenProbe(connection, record, timeout);
  } catch (error) {
    record.stop();
    const isEndpoints = record.phase !== undefined || error instanceof DialError || error instanceof TimeoutError;
    if (options.signal?.aborted || !isEndpoints) throw error;
    if (error instanceof DialError && record.phase === 'wsHandshake') {
      Object.assign(record.facts, { status: error.status, responseHeaders: error.headers });
    }
    throw new ProbeError(record.phase ?? 'tcpConnection', error, record.measurement());
  }
}

/** Loading TLS and its root certificates takes tens of milliseconds, which must not be put down to the server. */
function withSecureContext(options: DialOptions['tls'] = {}): DialOptions['tls'] {
  const tls: typeof import('node:tls') = require('node:tls');
  return { ...options, secureContext: options.secureContext ?? tls.createSecureContext(options) };
}

/** The message of an exchange, or undefined for a ping. @internal */
export function textOf({ text, json }: Exchange): string | undefined {
  if (text !== undefined && typeof text !== 'string') throw new TypeError('text must be a string');
  if (json === undefined) return text;
  if (text !== undefined) throw new TypeError('Give either text or json, not both');
  return toJson(json);
}

class OpenProbe implements Probe {
  readonly connection: Connection;
  readonly #record: DialRecord;
  readonly #timeout: number;
  readonly #samples = new Samples();
  #closing: Promise<Measurement> | undefined;

  constructor(connection: Connection, record: DialRecord, timeout: number) {
    this.connection = connection;
    this.#record = record;
    this.#timeout = timeout;
    connection[kEndpoint].onceClosed(({ info }) => {
      record.facts.close = info;
    });
  }

  measurement(overrides?: PhaseTimes): Measurement {
    const roundTrips = this.#samples.statistics();
    return { ...this.#record.measurement({ messageRoundTrip: roundTrips?.mean, ...overrides }), roundTrips };
  }

  async roundTrip(exchange: Exchange = {}): Promise<RoundTrip> {
    const text = textOf(exchange);
    const startedAt = performance.now();
    try {
      const { time, reply } = await (text === undefined ? this.#ping(exchange) : this.#ask(text, exchange));
      this.#samples.add(time);
      if (reply !== undefined) this.#record.facts.reply = reply;
      return { time: toMicrosecond(time), reply };
    } catch (error) {
      if (!(error instanceof TimeoutError || error instanceof ConnectionClosedError)) throw error;
      const soFar = this.measurement({ messageRoundTrip: performance.now() - startedAt });
      throw new ProbeError('messageRoundTrip', error, soFar);
    }
  }

  async #ping({ signal }: Exchange): Promise<RoundTrip> {
    return { time: await this.connection.ping({ timeout: this.#timeout, signal }), reply: undefined };
  }

  async #ask(text: string, { isReply, signal }: Exchange): Promise<RoundTrip> {
    signal?.throwIfAborted();
    const wait = new AbortController();
    const stopListening = onAbort(signal, (reason) => wait.abort(reason));
    const timer = startTimer(this.#timeout, () => {
      wait.abort(new TimeoutError('ERR_READ_TIMEOUT', `No reply came within ${this.#timeout} ms`));
    });
    try {
      const sentAt = performance.now();
      await abortable(this.connection.send(text), wait.signal);
      for (;;) {
        const reply = await this.connection.receive({ signal: wait.signal });
        const time = performance.now() - sentAt;
        if (!isReply || isReply(reply)) return { time, reply };
      }
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }

  close(): Promise<Measurement> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<Measurement> {
    const endpoint = this.connection[kEndpoint];
    const isOursToClose = endpoint.ending === undefined;
    const startedAt = performance.now();
    await this.connection[kDispose](CloseCode.Normal);
    if (!isOursToClose) return this.measurement();
    this.#record.times.connectionClose = performance.now() - startedAt;
    // Many servers hang up without a close frame. That shows in `close.clean`, and only silence is a failure.
    const { error, received }: Partial<Ending> = endpoint.ending ?? {};
    if (error instanceof TimeoutError && !received) throw new ProbeError('connectionClose', error, this.measurement());
    return this.measurement();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close().catch(() => {});
  }
}
