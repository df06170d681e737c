import type { Message } from '../../promise/receive/receiving';
import type { Format } from '../command';
import { event, messageFields } from './json';
import type { Output, Span } from './output';
import { size } from './units';

const PREVIEW_BYTES = 12;

export function binaryPreview(data: Buffer): string {
  const hex = data.toString('hex', 0, PREVIEW_BYTES).replace(/../g, ' $&');
  return `[binary, ${size(data.length)}]${hex}${data.length > PREVIEW_BYTES ? ' …' : ''}`;
}

/** As text it takes one line, after `prefix`, so that a message cannot pass for several. */
export function printMessage(out: Output, format: Format, message: Message, ...prefix: Span[]): void {
  const isText = typeof message === 'string';
  if (format === 'json') out.json(event('message', messageFields(message)));
  else if (format === 'raw' && isText) out.raw(`${message}\n`);
  else if (format === 'raw' && !out.isTerminal) out.raw(message);
  else out.line(...(format === 'text' ? prefix : []), isText ? message : binaryPreview(message));
}
