import { PORTABLE } from '../../support/portable';
import { isBuildingSnapshot } from '../../support/snapshot';
import { nodeMask } from './node-mask';
import { XOR_WASM } from './xor.generated';

export const SIMD_BLOCK = 64;
const PAGE = 65_536;
/** A larger read would not stay in the processor's cache until it is copied out. */
const INPUT_SIZE = 4 * PAGE;
/** Small enough to stay in the processor's nearest cache between the copy in and the copy out. */
export const WORKSPACE_SIZE = 16_384;

/** WebAssembly's vector XOR, and the only memory that it can reach. */
export interface Simd {
  readonly memory: ArrayBuffer;
  /**
   * The start of the memory, for sockets to read into. Bytes that lie here are unmasked in place, which overwrites
   * them.
   */
  readonly input: DataView;
  /** The offset of the scratch area, into which bytes from anywhere else are copied to be masked. */
  readonly workspaceAt: number;
  readonly workspace: Uint8Array;
  /** Returns 0 if the result is all ASCII. */
  xor(at: number, length: number, key: number): number;
}

declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Pick<Simd, 'xor'> };
};

let loaded: Simd | null | undefined = PORTABLE ? null : undefined;

/**
 * Null if Node masks by itself, or if WebAssembly cannot run: under --jitless, in a small address space, or on a
 * processor without vector instructions.
 */
export function simd(): Simd | null {
  if (loaded === undefined && !isBuildingSnapshot()) loaded = nodeMask() ? null : load();
  return loaded ?? null;
}

function load(): Simd | null {
  try {
    const pages = INPUT_SIZE / PAGE + 1;
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(XOR_WASM), { host: { memory } });
    return {
      memory: memory.buffer,
      input: new DataView(memory.buffer, 0, INPUT_SIZE),
      workspaceAt: INPUT_SIZE,
      workspace: new Uint8Array(memory.buffer, INPUT_SIZE, WORKSPACE_SIZE),
      xor: exports.xor,
    };
  } catch {
    return null;
  }
}
