import type { Link } from '../target/link';

export type Header = [name: string, value: string];

/** The start line and headers of an HTTP request or response. */
export interface HttpHead {
  line: string;
  headers: Header[];
}

const MAX_HEAD = 64 * 1024;

export function encodeHead({ line, headers }: HttpHead): Buffer {
  const lines = [line, ...headers.map(([name, value]) => `${name}: ${value}`)];
  return Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
}

/** Undefined if the target hangs up, stays silent or never ends its head. */
export async function readHead(link: Link): Promise<HttpHead | undefined> {
  const end = () => link.unread.subarray(0, MAX_HEAD).indexOf('\r\n\r\n');
  await link.until(() => end() >= 0 || link.available >= MAX_HEAD);
  if (end() < 0) return undefined;
  const head = link.take(end() + 4).toString('latin1');
  const [line, ...fields] = head.slice(0, -4).split('\r\n');
  const headers = fields.map((field): Header => {
    const [name, ...value] = field.split(':');
    return [name, value.join(':').trim()];
  });
  return { line, headers };
}

const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** Repeated headers count as one list (RFC 9110 §5.3). */
export function header({ headers }: HttpHead, name: string): string | undefined {
  const values = headers.filter(([other]) => sameName(name, other)).map(([, value]) => value);
  return values.length > 0 ? values.join(', ') : undefined;
}

export function list(head: HttpHead, name: string): string[] {
  return (header(head, name) ?? '')
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

export function hasToken(head: HttpHead, name: string, token: string): boolean {
  return list(head, name).some((item) => sameName(item, token));
}

/** A copy in which the header has this value, or is absent. */
export function withHeader(head: HttpHead, name: string, value: string | undefined): HttpHead {
  const headers = head.headers.filter(([other]) => !sameName(name, other));
  return { line: head.line, headers: value === undefined ? headers : [...headers, [name, value]] };
}
