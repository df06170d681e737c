// Masking, RFC 6455 §5.3. A key is its four bytes read as a little-endian int32, and key 0 is a plain copy.

import { crypto } from '../../support/crypto';
import { isBuildingSnapshot } from '../../support/snapshot';
import { rangeOf, viewOf } from '../bytes';
import { nodeMask } from './node-mask';
import { SIMD_BLOCK, type Simd, simd, WORKSPACE_SIZE } from './simd';

/** Up to this many bytes, a plain loop is quicker than a call to WebAssembly or to Node. */
export const SHORT_RUN = 256;

let randomKeys: Int32Array | undefined;
let keysLeft = 0;

/** §5.3, §10.3: keys come from a strong source, and none is used twice. */
export function randomKey(): number {
  randomKeys ??= new Int32Array(2048);
  if (keysLeft === 0) {
    crypto().randomFillSync(randomKeys);
    // Keys that were left in a startup snapshot would be the same in every process that starts from it.
    keysLeft = isBuildingSnapshot() ? 1 : randomKeys.length;
  }
  return randomKeys[--keysLeft];
}

export function keyFromBytes(bytes: Uint8Array): number {
  if (!(ArrayBuffer.isView(bytes) && bytes.byteLength === 4)) throw new TypeError('A masking key must be 4 bytes');
  if (!(bytes instanceof Uint8Array)) return viewOf(bytes).getInt32(0, true);
  return bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24);
}

/** The key for the byte that lies `offset` bytes further on. */
export function advanceKey(key: number, offset: number): number {
  const bits = (offset & 3) << 3;
  return (key >>> bits) | (key << (32 - bits));
}

/** Masks a short run from one view into another, or in place. Tells whether the result is all ASCII. */
export function maskWords(
  from: DataView,
  start: number,
  to: DataView,
  at: number,
  length: number,
  key: number,
): boolean {
  let seen = 0;
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const word = from.getInt32(start + done, true) ^ key;
    to.setInt32(at + done, word, true);
    seen |= word;
  }
  for (let rest = key; done < length; done++, rest >>>= 8) {
    const byte = (from.getUint8(start + done) ^ rest) & 0xff;
    to.setUint8(at + done, byte);
    seen |= byte;
  }
  return (seen & 0x80808080) === 0;
}

/**
 * Masks a short run into a Buffer without making a view of it, since a view would force V8 to move a small Buffer off
 * its own heap.
 */
function maskToBytes(from: DataView, start: number, to: Uint8Array, at: number, length: number, key: number): boolean {
  let seen = 0;
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const word = from.getInt32(start + done, true) ^ key;
    to[at + done] = word;
    to[at + done + 1] = word >> 8;
    to[at + done + 2] = word >> 16;
    to[at + done + 3] = word >> 24;
    seen |= word;
  }
  for (let rest = key; done < length; done++, rest >>>= 8) {
    const byte = (from.getUint8(start + done) ^ rest) & 0xff;
    to[at + done] = byte;
    seen |= byte;
  }
  return (seen & 0x80808080) === 0;
}

/**
 * Unmasks received bytes into `target`. It may overwrite them in `source`, so each can be unmasked only once. Returns
 * true if it noticed on the way that they are all ASCII.
 */
export function unmaskInto(
  source: DataView,
  start: number,
  length: number,
  target: Uint8Array,
  at: number,
  key: number,
): boolean {
  if (length <= SHORT_RUN) return maskToBytes(source, start, target, at, length, key);
  const vectors = key !== 0 ? simd() : null;
  if (vectors?.input !== source) {
    copyMasked(rangeOf(source, start, length), target, at, key);
    return false;
  }
  const blocks = length - (length % SIMD_BLOCK);
  const areBlocksAscii = vectors.xor(start, blocks, key) === 0;
  const isRestAscii = maskWords(source, start + blocks, source, start + blocks, length - blocks, key);
  target.set(new Uint8Array(vectors.memory, start, length), at);
  return areBlocksAscii && isRestAscii;
}

/** Copies `source` into `target`, masked. */
export function copyMasked(source: Uint8Array, target: Uint8Array, at: number, key: number): void {
  const isLong = source.length > SHORT_RUN && key !== 0;
  const vectors = isLong ? simd() : null;
  const maskInNode = isLong ? nodeMask() : null;
  if (vectors) {
    copyThroughVectors(vectors, source, target, at, key);
  } else if (maskInNode) {
    maskInNode(source, target, at, key);
  } else {
    if (source !== target || at !== 0) target.set(source, at);
    if (key !== 0) maskInPlace(target, at, at + source.length, key);
  }
}

function copyThroughVectors(vectors: Simd, source: Uint8Array, target: Uint8Array, at: number, key: number): void {
  const { workspace } = vectors;
  for (let done = 0; done < source.length; done += WORKSPACE_SIZE) {
    const length = Math.min(WORKSPACE_SIZE, source.length - done);
    workspace.set(length === source.length ? source : source.subarray(done, done + length));
    vectors.xor(vectors.workspaceAt, Math.ceil(length / SIMD_BLOCK) * SIMD_BLOCK, key);
    target.set(length === WORKSPACE_SIZE ? workspace : workspace.subarray(0, length), at + done);
  }
}

function maskInPlace(bytes: Uint8Array, start: number, end: number, key: number): void {
  let at = start;
  if (end - start > SHORT_RUN) {
    const aligned = start + (-(bytes.byteOffset + start) & 3);
    maskBytes(bytes, start, aligned, key);
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + aligned, Math.floor((end - aligned) / 16) * 4);
    maskAligned(words, advanceKey(key, aligned - start));
    at = aligned + words.byteLength;
  }
  maskBytes(bytes, at, end, advanceKey(key, at - start));
}

function maskBytes(bytes: Uint8Array, start: number, end: number, key: number): void {
  let at = start;
  for (; at + 4 <= end; at += 4) {
    bytes[at] ^= key;
    bytes[at + 1] ^= key >>> 8;
    bytes[at + 2] ^= key >>> 16;
    bytes[at + 3] ^= key >>> 24;
  }
  for (let rest = key; at < end; at++, rest >>>= 8) bytes[at] ^= rest;
}

// An Int32Array has the machine's byte order, so the key is stored little-endian and read back as a native word.
const nativeKey = new Int32Array(1);
const nativeKeyView = new DataView(nativeKey.buffer);

function maskAligned(words: Int32Array, key: number): void {
  nativeKeyView.setInt32(0, key, true);
  const word = nativeKey[0];
  for (let i = 0; i < words.length; i += 4) {
    words[i] ^= word;
    words[i + 1] ^= word;
    words[i + 2] ^= word;
    words[i + 3] ^= word;
  }
}

/** Masks or unmasks `bytes` in place. `offset` is the position of the first byte in its payload. */
export function mask(bytes: Uint8Array, key: Uint8Array, offset = 0): void {
  copyMasked(bytes, bytes, 0, advanceKey(keyFromBytes(key), offset));
}
