// Arbitraries for the opening handshake.
import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import { EXTENSIONS, PROTOCOL, validRequest } from '../handshake/handshake';
import { type HttpHead, withHeader } from '../handshake/http-head';
import { BAD_DEFLATE_PARAMETERS, BAD_REQUESTS } from '../handshake/invalid';
import { DEFLATE } from '../handshake/negotiation';

export interface Validity {
  /** Default true. With false, exactly one thing is wrong. */
  valid?: boolean;
}

export interface HandshakeRequest extends HttpHead {
  /** What is wrong with it, if anything. */
  violation?: string;
}

/** RFC 9110 §5.6.2, and names that trip up a parser which keeps them in a plain object. */
function token(): Arbitrary<string> {
  const fc = fastCheck();
  return fc.oneof(fc.stringMatching(/^[a-zA-Z0-9!#$%&'*+.^_`|~-]{1,12}$/), fc.constantFrom('constructor', '__proto__'));
}

function joined(items: Arbitrary<string[]>, separator: string): Arbitrary<string> {
  const fc = fastCheck();
  const space = fc.constantFrom('', ' ', '\t', '  ');
  return fc.tuple(items, space, space).map(([list, before, after]) => list.join(before + separator + after));
}

/** A value for a request's Sec-WebSocket-Protocol (RFC 6455 §4.1). */
export function protocolHeader({ valid = true }: Validity = {}): Arbitrary<string> {
  const fc = fastCheck();
  const names = fc.uniqueArray(token(), { minLength: 1, maxLength: 4 });
  if (valid) return joined(names, ',');
  const notAToken = fc.constantFrom('a b', 'a;b', 'a/b', '"a"', 'é', 'a=b');
  const duplicated = names.map((list) => [...list, list[0]]);
  const malformed = fc.tuple(names, notAToken).map(([list, bad]) => [...list, bad]);
  return joined(fc.oneof(duplicated, malformed), ',');
}

/** A value for a request's Sec-WebSocket-Extensions. An invalid one is a permessage-deflate offer to decline. */
export function extensionHeader({ valid = true }: Validity = {}): Arbitrary<string> {
  const fc = fastCheck();
  if (!valid) return fc.constantFrom(...BAD_DEFLATE_PARAMETERS.map((parameters) => `${DEFLATE}; ${parameters}`));
  const bits = fc
    .tuple(fc.integer({ min: 8, max: 15 }), fc.boolean())
    .map(([n, quote]) => (quote ? `="${n}"` : `=${n}`));
  const deflate = fc
    .tuple(bits, fc.oneof(fc.constant(''), bits))
    .chain(([server, client]) =>
      fc.shuffledSubarray([
        'server_no_context_takeover',
        'client_no_context_takeover',
        `server_max_window_bits${server}`,
        `client_max_window_bits${client}`,
      ]),
    )
    .map((parameters) => [DEFLATE, ...parameters]);
  const unknown = fc.array(token(), { minLength: 1, maxLength: 3 });
  return joined(fc.array(joined(fc.oneof(deflate, unknown), ';'), { minLength: 1, maxLength: 3 }), ',');
}

/** An upgrade request for `/`, with its headers in any order and case (RFC 6455 §4.1). */
export function handshakeRequest({ valid = true }: Validity = {}): Arbitrary<HandshakeRequest> {
  const fc = fastCheck();
  const violations = Object.keys(BAD_REQUESTS) as (keyof typeof BAD_REQUESTS)[];
  return fc
    .record({
      key: fc.uint8Array({ minLength: 16, maxLength: 16 }),
      values: fc.record({
        Upgrade: fc.mixedCase(fc.constant('websocket')),
        Connection: fc.mixedCase(fc.constantFrom('Upgrade', 'keep-alive, Upgrade')),
        [PROTOCOL]: fc.option(protocolHeader(), { nil: undefined, freq: 2 }),
        [EXTENSIONS]: fc.option(extensionHeader(), { nil: undefined, freq: 2 }),
      }),
      violation: valid ? fc.constant(undefined) : fc.constantFrom(...violations),
    })
    .chain(({ key, values, violation }) => {
      let head = validRequest('/', key);
      for (const [name, value] of Object.entries(values)) head = withHeader(head, name, value);
      const { line, headers } = violation ? BAD_REQUESTS[violation](head) : head;
      return fc
        .shuffledSubarray(headers, { minLength: headers.length })
        .chain((order) =>
          fc.tuple(...order.map(([name, value]) => fc.tuple(fc.mixedCase(fc.constant(name)), fc.constant(value)))),
        )
        .map((respelled) => ({ line, headers: respelled, ...(violation && { violation }) }));
    });
}
