import { isToken } from './tokens';

/** Received headers by lower-case name, as node:http gives them. */
export type ReceivedHeaders = Readonly<Record<string, string | string[] | number | undefined>>;
export type HeadersToSend = Readonly<Record<string, string | readonly string[] | number | undefined>>;

export function headerOf(headers: ReceivedHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value?.toString();
}

/** One `Name: value` for each value. */
export function headerLines(headers: HeadersToSend): string[] {
  return Object.entries(headers).flatMap(([name, values]) => {
    if (!isToken(name)) throw new TypeError(`${JSON.stringify(name)} is not a header name`);
    return values === undefined ? [] : [values].flat().map((value) => `${name}: ${value}`);
  });
}

/** Splits a line, and throws for one that could pass for two or end the head (RFC 9110 §5.5). */
export function splitHeaderLine(line: string): [name: string, value: string] {
  const colon = line.indexOf(':');
  const name = line.slice(0, Math.max(colon, 0));
  if (!isToken(name)) throw new TypeError('A header line must start with a name and a colon');
  if (/[\r\n\0]/.test(line)) throw new TypeError(`The ${name} header holds a line break or a NUL`);
  return [name, line.slice(colon + 1).trim()];
}
