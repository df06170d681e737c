import { isUtf8 } from 'node:buffer';
import type { Message } from '../../promise/receive/receiving';
import type { Context, Format } from '../command';
import { event, messageFields } from './json';
import { dim, type Output, type Span } from './output';
import { milliseconds, size } from './units';

const PREVIEW_BYTES = 12;

export function binaryPreview(data: Buffer): string {
  const hex = data.toString('hex', 0, PREVIEW_BYTES).replace(/../g, ' $&');
  return `[binary, ${size(data.length)}]${hex}${data.length > PREVIEW_BYTES ? ' …' : ''}`;
}

/** In the text format a message takes exactly one line, after `prefix`, so that it cannot pass for several. */
export function printMessage(out: Output, format: Format, message: Message, ...prefix: Span[]): void {
  const isText = typeof message === 'string';
  if (format === 'json') out.json(event('message', messageFields(message)));
  else if (format === 'raw' && isText) out.raw(`${message}\n`);
  else if (format === 'raw' && !out.isTerminal) out.raw(message);
  else out.line(...(format === 'text' ? prefix : []), isText ? message : binaryPreview(message));
}

/** A ping or pong that arrived. Unless the format is JSON it goes to stderr, so that stdout holds only messages. */
export function printControl(
  { out, err }: Context,
  format: Format,
  { type, payload, roundTrip }: { type: 'ping' | 'pong'; payload: Buffer; roundTrip: number | undefined },
): void {
  const data = isUtf8(payload) ? payload.toString() : payload;
  const content = typeof data === 'string' ? data && ` "${data}"` : ` ${binaryPreview(data)}`;
  const timing = roundTrip === undefined ? '' : ` after ${milliseconds(roundTrip)}`;
  if (format === 'json') out.json(event(type, { ...messageFields(data), roundTrip }));
  else err.line(dim(`Received a ${type}${content}${timing}`));
}
