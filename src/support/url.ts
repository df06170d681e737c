/**
 * The URL, or undefined if it is not valid. `URL.canParse` is no way to ask: once V8 has optimised its caller, Node 20
 * and 22 refuse a valid host name that has a Latin-1 letter.
 */
export function parseUrl(address: string | URL, base?: URL): URL | undefined {
  try {
    return new URL(address, base);
  } catch {
    return undefined;
  }
}
