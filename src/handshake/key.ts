import { crypto } from '../support/crypto';

/** RFC 6455 §1.3 */
const GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';

/** A fresh Sec-WebSocket-Key: 16 random bytes in base64 (RFC 6455 §4.1). */
export function createKey(): string {
  return crypto().randomBytes(16).toString('base64');
}

export function isKey(value: string): boolean {
  return /^[A-Za-z0-9+/]{22}==$/.test(value);
}

/** The Sec-WebSocket-Accept that answers a key (RFC 6455 §4.2.2). */
export function acceptKey(key: string): string {
  const { hash, createHash } = crypto();
  const text = `${key}${GUID}`;
  // The quicker `hash` came with Node 20.12.
  return hash?.('sha1', text, 'base64') ?? createHash('sha1').update(text).digest('base64');
}
