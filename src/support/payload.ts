/** A string is sent as text, and the rest as binary. */
export type Sendable = string | ArrayBufferView | ArrayBufferLike;

/** The name of a value's built-in class. Unlike `instanceof`, it also works for a value from another realm. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** The same memory as a Uint8Array, or undefined if the value is not binary data. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  const tag = tagOf(value);
  return tag === 'ArrayBuffer' || tag === 'SharedArrayBuffer' ? new Uint8Array(value as ArrayBuffer) : undefined;
}

/** Text or bytes, without a copy. Any other value is a TypeError, where a socket might send '[object Object]'. */
export function toPayload(data: Sendable): string | Uint8Array {
  if (typeof data === 'string') return data;
  const bytes = asBytes(data);
  if (bytes) return bytes;
  const tag = tagOf(data);
  const kind = data && typeof data === 'object' && tag !== 'Object' ? tag : tag.toLowerCase();
  throw new TypeError(`Only a string, a typed array or an ArrayBuffer can be sent, not ${kind}`);
}
