// Values as short text that keeps all a program could tell them apart by, so that two traces diff readably.
import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';

const digest = (data) => `${data.length} long, sha1 ${createHash('sha1').update(data).digest('hex').slice(0, 12)}`;
const showBytes = (bytes) => (bytes.length > 64 ? digest(bytes) : bytes.toString('hex'));

export function show(value) {
  if (typeof value === 'string') return value.length > 1000 ? `string(${digest(value)})` : JSON.stringify(value);
  if (typeof value === 'function') return 'function';
  if (typeof value !== 'object' || value === null) return String(value);
  const kind = value.constructor?.name ?? 'null-prototype';
  if (value instanceof Error) return `${kind}(${'code' in value ? value.code : 'no code'}: ${value.message})`;
  if (value instanceof ArrayBuffer) return `${kind}(${showBytes(Buffer.from(value))})`;
  if (ArrayBuffer.isView(value)) {
    return `${kind}(${showBytes(Buffer.from(value.buffer, value.byteOffset, value.byteLength))})`;
  }
  if (value instanceof Blob) return `Blob(${value.size} bytes, type "${value.type}")`;
  if (value instanceof EventEmitter) return kind;
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (value instanceof Set) return `Set${show([...value])}`;
  const fields = Object.entries(value).map(([key, field]) => `${key}: ${show(field)}`);
  return `${kind === 'Object' ? '' : kind}{${fields.join(', ')}}`;
}
