// What an `authorize` hook may answer, and the wait for that answer.
import type { Duplex } from 'node:stream';
import type { HeadersToSend } from '../handshake/headers';
import type { Rejection } from './respond';

export interface Acceptance<Context> {
  status?: undefined;
  /** Headers to add to the response. Default: none. */
  headers?: HeadersToSend | undefined;
  /** Becomes `connection.context`. Default: undefined. */
  context?: Context;
}

/** True or an Acceptance accepts. A Rejection refuses, and so do false, null and undefined, with 401. */
export type Authorization<Context> = boolean | null | undefined | Verdict<Context>;

export type Verdict<Context> = Acceptance<Context> | (Rejection & { context?: undefined });

const FIELDS = ['status', 'headers', 'body', 'context'];
/** If the program set one of these, the two ends would no longer agree on what was negotiated. */
export const HANDSHAKE_HEADER = /^(upgrade|connection|sec-websocket-.*)$/i;
/** A client must send nothing until it has the response (RFC 6455 §4.1). Some do, so this many bytes are kept. */
const MOST_EARLY_BYTES = 64 * 1024;

/** Whatever is not a clear yes is a no, so that a slip in the hook lets nobody in. */
export function readVerdict<Context>(answer: Authorization<Context>): Verdict<Context> {
  if (answer === true) return {};
  if (!answer) return { status: 401 };
  if (!isVerdict(answer)) {
    throw new TypeError(
      'authorize must return a boolean, { headers, context } or { status, headers, body } with a status from 300 to 599',
    );
  }
  const reserved = Object.keys(answer.headers ?? {}).find((name) => HANDSHAKE_HEADER.test(name));
  if (reserved && answer.status === undefined) {
    throw new TypeError(`authorize may not set ${reserved}, which is the handshake's own header`);
  }
  return answer;
}

function isVerdict(answer: Verdict<unknown>): boolean {
  if (!isPlainObject(answer) || !Object.keys(answer).every((key) => FIELDS.includes(key))) return false;
  if (answer.headers !== undefined && Symbol.iterator in Object(answer.headers)) return false;
  return answer.status === undefined ? !('body' in answer) : answer.status >= 300 && answer.status < 600;
}

/** This also holds for an object from another realm, as some test runners make them. */
function isPlainObject(value: unknown): boolean {
  const prototype: object | null = Object.getPrototypeOf(value);
  return typeof value === 'object' && (prototype === null || Object.getPrototypeOf(prototype) === null);
}

/**
 * Reads from a client that waits for its answer, since its hanging up shows only after all that it sent. A client that
 * hangs up is destroyed. Returns a function that stops reading, and puts the bytes back for the connection.
 */
export function watchWaitingClient(stream: Duplex, onTooManyBytes: () => void): () => void {
  const early: Buffer[] = [];
  let size = 0;
  const keep = (chunk: Buffer): void => {
    early.push(chunk);
    size += chunk.length;
    if (size > MOST_EARLY_BYTES) onTooManyBytes();
  };
  const hangUp = (): void => void stream.destroy();
  stream.on('data', keep).on('end', hangUp).resume();
  return () => {
    stream.off('data', keep).off('end', hangUp).pause();
    if (stream.readable) stream.unshift(Buffer.concat(early.splice(0)));
  };
}

/** Stops waiting when the client goes, so that a hook that never settles holds nothing. `verdict` must not reject. */
export function whileClientWaits<Context>(
  verdict: Promise<Verdict<Context>>,
  stream: Duplex,
): Promise<Verdict<Context>> {
  return new Promise((resolve) => {
    let isFinished = false;
    const finish = (result: Verdict<Context>): void => {
      if (isFinished) return;
      isFinished = true;
      stream.off('close', onClose);
      stopWatching();
      // Closing a socket that has unread bytes resets it, and the client could lose the refusal.
      if (result.status !== undefined) stream.resume();
      resolve(result);
    };
    const onClose = (): void => finish({ status: 400 });
    const stopWatching = watchWaitingClient(stream.on('close', onClose), () =>
      finish({ status: 400, body: 'Data was sent before the handshake was answered' }),
    );
    void verdict.then(finish);
  });
}
