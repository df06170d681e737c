// fast-check has one build for `import` and one for `require`. At run time each accepts the other's arbitraries, but
// to TypeScript they are different types. Ours are declared to be both, so that either kind of program can use them.

import type { Arbitrary as FromImport } from 'fast-check' with { 'resolution-mode': 'import' };
import type { Arbitrary as FromRequire } from 'fast-check';
import * as conversations from './conversation';
import * as headers from './headers';
import * as parts from './parts';

interface Combinators<T> {
  map<U>(mapper: (value: T) => U, unmapper?: (value: unknown) => T): Arbitrary<U>;
  chain<U>(chainer: (value: T) => AnyArbitrary<U>): Arbitrary<U>;
  filter<U extends T>(refinement: (value: T) => value is U): Arbitrary<U>;
  filter(predicate: (value: T) => boolean): Arbitrary<T>;
}

type Arbitrary<T> = Combinators<T> & FromImport<T> & FromRequire<T>;

/** An arbitrary from either build. */
export type AnyArbitrary<T> = FromImport<T> | FromRequire<T>;

const forBoth = <Options extends unknown[], T>(make: (...options: Options) => FromRequire<T>) =>
  make as (...options: Options) => Arbitrary<T>;

/** A frame that is valid by itself or, with `valid: false`, one with any header at all. Default: valid. */
export const frame = forBoth(parts.frame);
/** A valid text or binary message, as one frame. */
export const message = forBoth(parts.message);
/** The sizes of all fragments of a message but the last, for `fragment()`. */
export const fragmentation = forBoth(parts.fragmentation);
/** The sizes of the writes that carry a byte sequence, repeated as needed. Empty for one write. */
export const chunking = forBoth(parts.chunking);
/** Messages, fragmented and interleaved with pings and pongs, that may end in a close frame or a violation. */
export const conversation = forBoth(conversations.conversation);
/** A value for a request's Sec-WebSocket-Protocol. */
export const protocolHeader = forBoth(headers.protocolHeader);
/** A value for a request's Sec-WebSocket-Extensions. */
export const extensionHeader = forBoth(headers.extensionHeader);
/** An upgrade request for `/`, with its headers in any order and case. */
export const handshakeRequest = forBoth(headers.handshakeRequest);
