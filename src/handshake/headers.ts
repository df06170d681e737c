import { isToken } from './tokens';

export const LINE_BREAK = /[\r\n\0]/;
const LIST_HEADERS = ['upgrade', 'sec-websocket-protocol', 'sec-websocket-extensions'];

/** Received headers by lower-case name, as node:http gives them. */
export type ReceivedHeaders = Readonly<Record<string, string | string[] | number | undefined>>;
export type HeadersToSend = Readonly<Record<string, string | readonly string[] | number | undefined>>;

export function headerOf(headers: ReceivedHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value?.toString();
}

/**
 * The same headers, without the empty elements that a list may have (RFC 9110 §5.6.1.2). The parsers do not skip those
 * by themselves, because the `ws` API has to refuse them as ws does.
 */
export function withoutEmptyElements(headers: ReceivedHeaders): ReceivedHeaders {
  let result = headers;
  for (const name of LIST_HEADERS) {
    const list = headerOf(headers, name);
    if (list === undefined) continue;
    const elements = list.split(',').filter((element) => /[^ \t]/.test(element));
    const shorter = elements.join(',').trim() || undefined;
    if (shorter !== list) result = { ...result, [name]: shorter };
  }
  return result;
}

export function lowerCaseNames<T>(headers: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

/** Adds one `Name: value` for each value to `lines`. */
export function headerLines(headers: HeadersToSend, lines: string[] = []): string[] {
  for (const name of Object.keys(headers)) {
    if (!isToken(name)) throw new TypeError(`${JSON.stringify(name)} is not a header name`);
    const value = headers[name];
    if (Array.isArray(value)) lines.push(...value.map((item) => `${name}: ${item}`));
    else if (value !== undefined) lines.push(`${name}: ${value}`);
  }
  return lines;
}

/**
 * Returns the name of a header line. Throws if a line break would let it add a header or end the head (RFC 9110 §5.5).
 */
export function checkHeaderLine(line: string): string {
  const name = line.slice(0, Math.max(line.indexOf(':'), 0));
  if (!isToken(name)) throw new TypeError('A header line must start with a name and a colon');
  if (LINE_BREAK.test(line)) throw new TypeError(`The ${name} header holds a line break or a NUL`);
  return name;
}
