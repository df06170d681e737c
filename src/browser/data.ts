import { tagOf } from '../support/payload';

/** A string for text, and a Uint8Array for binary. */
export type Message = string | Uint8Array<ArrayBuffer>;

/** A browser refuses to send memory that is shared or can be resized, so such bytes are copied. */
export function inFixedMemory(payload: string | Uint8Array): string | Uint8Array {
  if (typeof payload === 'string') return payload;
  const { buffer } = payload;
  const isFixed = tagOf(buffer) === 'ArrayBuffer' && !(buffer as { resizable?: boolean }).resizable;
  return isFixed ? payload : new Uint8Array(payload);
}

export function bytesOf(message: Message): Uint8Array<ArrayBuffer> {
  return typeof message === 'string' ? (new TextEncoder().encode(message) as Uint8Array<ArrayBuffer>) : message;
}
