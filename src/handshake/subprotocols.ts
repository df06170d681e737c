// Sec-WebSocket-Protocol: a list of tokens that are all different (RFC 6455 §4.1, §4.3).
import { isToken, Scanner } from './tokens';

/** Throws a SyntaxError for anything but a list of distinct tokens. */
export function parseSubprotocols(header: string): string[] {
  const scanner = new Scanner(header);
  const names = new Set<string>();
  do {
    const name = scanner.token();
    if (names.has(name)) throw new SyntaxError(`The "${name}" subprotocol is duplicated`);
    names.add(name);
  } while (scanner.separator(','));
  scanner.end();
  return [...names];
}

/** Checks the subprotocols that a caller names, and gives them as a list. */
export function subprotocolList(names: string | readonly string[] = []): string[] {
  const list: unknown[] = Array.isArray(names) ? [...names] : [names];
  if (list.every(isToken) && new Set(list).size === list.length) return list;
  throw new SyntaxError('An invalid or duplicated subprotocol was specified');
}
