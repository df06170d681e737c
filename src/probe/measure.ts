import type { Connection } from '../promise/connection';
import { abortable } from '../support/abort';
import type { Measurement } from './measurement';
import { type Exchange, type ProbeOptions, probe, textOf } from './probe';

export interface MeasureOptions extends ProbeOptions, Exchange {
  /** How many round trips to make, one after the other. Default 1. */
  count?: number | undefined;
  /** Aborts the whole measurement. Default: none. */
  signal?: AbortSignal | undefined;
}

/** Dials, exchanges a text, JSON or a ping, and closes. Rejects with a ProbeError, or with the signal's reason. */
export async function measure(url: string | URL, options: MeasureOptions = {}): Promise<Measurement> {
  const { count = 1, isReply, signal } = options;
  if (!Number.isSafeInteger(count) || count < 0) throw new RangeError(`count must be a whole number, not ${count}`);
  const text = textOf(options);
  const opened = await probe(url, { heartbeat: false, ...options });
  try {
    if (text === undefined) void discardMessages(opened.connection);
    for (let made = 0; made < count; made++) await opened.roundTrip({ text, isReply, signal });
    return await abortable(opened.close(), signal);
  } finally {
    opened.connection.terminate();
  }
}

/** Reads and drops messages, since a pong would be stuck behind those that nobody takes. @internal */
export async function discardMessages(connection: Connection): Promise<void> {
  try {
    for await (const _ of connection);
  } catch {
    // Whoever waits for a pong hears why the connection ended.
  }
}
