// What an `authorize` hook may answer, and the wait for that answer.
import type { Duplex } from 'node:stream';
import type { HeadersToSend } from '../handshake/headers';
import type { Rejection } from './respond';

export interface Acceptance<Context> {
  status?: undefined;
  /** Added to the response. */
  headers?: HeadersToSend | undefined;
  /** Becomes `connection.context`. */
  context?: Context;
}

/** True or an Acceptance accepts. A Rejection refuses, and so do false, null and undefined, with 401. */
export type Authorization<Context> = boolean | null | undefined | Verdict<Context>;

export type Verdict<Context> = Acceptance<Context> | (Rejection & { context?: undefined });

const FIELDS = ['status', 'headers', 'body', 'context'];
/** The two ends would no longer agree on what was negotiated. */
const HANDSHAKE_HEADER = /^(upgrade|connection|sec-websocket-.*)$/i;
/** A client must send nothing until it has the response (RFC 6455 §4.1). This much is put up with. */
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

/** Also one from another realm, as under some test runners. */
function isPlainObject(value: unknown): boolean {
  const prototype: object | null = Object.getPrototypeOf(value);
  return typeof value === 'object' && (prototype === null || Object.getPrototypeOf(prototype) === null);
}

/**
 * Stops waiting when the client goes, so that a hook that never settles holds nothing. `verdict` must not reject.
 * Its going shows only behind all that it sent, so that is read meanwhile, and put back for the connection.
 */
export function whileClientWaits<Context>(
  verdict: Promise<Verdict<Context>>,
  stream: Duplex,
): Promise<Verdict<Context>> {
  return new Promise((resolve) => {
    const early: Buffer[] = [];
    let size = 0;
    let isFinished = false;
    const finish = (result: Verdict<Context>): void => {
      if (isFinished) return;
      isFinished = true;
      stream.off('data', keep).off('end', giveUp).off('close', giveUp);
      if (result.status === undefined) stream.pause().unshift(Buffer.concat(early));
      resolve(result);
    };
    const keep = (chunk: Buffer): void => {
      early.push(chunk);
      size += chunk.length;
      if (size > MOST_EARLY_BYTES) finish({ status: 400, body: 'Data was sent before the handshake was answered' });
    };
    const giveUp = (): void => {
      stream.destroy();
      finish({ status: 400 });
    };
    stream.on('data', keep).on('end', giveUp).on('close', giveUp);
    void verdict.then(finish);
  });
}
