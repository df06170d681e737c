// fast-check declares its classes twice, for `import` and for `require`. At run time either build takes the other's
// arbitraries, but TypeScript holds them apart, so ours are declared to be both.

import type { Arbitrary as FromImport } from 'fast-check' with { 'resolution-mode': 'import' };
import type { Arbitrary as FromRequire } from 'fast-check';
import * as conversations from './conversation';
import * as headers from './headers';
import * as parts from './parts';

interface Combinators<T> {
  map<U>(mapper: (value: T) => U, unmapper?: (value: unknown) => T): Arbitrary<U>;
  chain<U>(chainer: (value: T) => FromImport<U> | FromRequire<U>): Arbitrary<U>;
  filter<U extends T>(refinement: (value: T) => value is U): Arbitrary<U>;
  filter(predicate: (value: T) => boolean): Arbitrary<T>;
}

type Arbitrary<T> = Combinators<T> & FromImport<T> & FromRequire<T>;

const forBoth = <Options extends unknown[], T>(make: (...options: Options) => FromRequire<T>) =>
  make as (...options: Options) => Arbitrary<T>;

export const frame = forBoth(parts.frame);
export const message = forBoth(parts.message);
export const fragmentation = forBoth(parts.fragmentation);
export const chunking = forBoth(parts.chunking);
export const conversation = forBoth(conversations.conversation);
export const protocolHeader = forBoth(headers.protocolHeader);
export const extensionHeader = forBoth(headers.extensionHeader);
export const handshakeRequest = forBoth(headers.handshakeRequest);
