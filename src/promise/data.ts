import { asBuffer } from '../frame/bytes';

/** A string is sent as text, and the rest as binary. */
export type Sendable = string | ArrayBufferView | ArrayBufferLike;

export function toPayload(data: Sendable): string | Uint8Array {
  if (typeof data === 'string' || data instanceof Uint8Array) return data;
  const bytes = asBuffer(data);
  if (bytes) return bytes;
  const kind = data === null ? 'null' : typeof data;
  throw new TypeError(`Only a string, a Buffer, a typed array or an ArrayBuffer can be sent, not ${kind}`);
}
