/** A string for text, and a Uint8Array for binary. */
export type Message = string | Uint8Array<ArrayBuffer>;

/** A string is sent as text, and the rest as binary. */
export type Sendable = string | ArrayBufferView | ArrayBufferLike;

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** A browser would send anything else as the text '[object Object]'. */
export function toPayload(data: Sendable): string | Uint8Array {
  if (typeof data === 'string') return data;
  const isView = ArrayBuffer.isView(data);
  // By tag, since an ArrayBuffer from another frame fails instanceof.
  const kind = tagOf(isView ? data.buffer : data);
  if (kind !== 'ArrayBuffer' && kind !== 'SharedArrayBuffer') {
    throw new TypeError(`Only a string, a typed array or an ArrayBuffer can be sent, not ${kind}`);
  }
  const bytes = isView ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data);
  // A browser refuses memory that is shared or can be resized.
  return kind === 'SharedArrayBuffer' || (bytes.buffer as { resizable?: boolean }).resizable ? bytes.slice() : bytes;
}

export function bytesOf(message: Message): Uint8Array<ArrayBuffer> {
  return typeof message === 'string' ? (new TextEncoder().encode(message) as Uint8Array<ArrayBuffer>) : message;
}
