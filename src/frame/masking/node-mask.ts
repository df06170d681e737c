// Newer versions of Node mask by themselves, in one pass where WebAssembly needs three.
import { PORTABLE } from '../../support/portable';
import { isBuildingSnapshot } from '../../support/snapshot';

type WebSocketMask = (source: Uint8Array, key: Uint8Array, target: Uint8Array, at: number, length: number) => void;
type CopyMasked = (source: Uint8Array, target: Uint8Array, at: number, key: number) => void;

let loaded: CopyMasked | null | undefined = PORTABLE ? null : undefined;

/** Null where Node has no `http.websocketMask`. */
export function nodeMask(): CopyMasked | null {
  // A snapshot cannot hold node:http.
  if (loaded === undefined && !isBuildingSnapshot()) loaded = load();
  return loaded ?? null;
}

function load(): CopyMasked | null {
  const { websocketMask }: { websocketMask?: WebSocketMask } = require('node:http');
  if (typeof websocketMask !== 'function') return null;
  const keyBytes = new Uint8Array(4);
  const keyView = new DataView(keyBytes.buffer);
  const copyMasked: CopyMasked = (source, target, at, key) => {
    keyView.setInt32(0, key, true);
    websocketMask(source, keyBytes, target, at, source.length);
  };
  // A test runner that mocks node:http leaves a function that does nothing.
  const trial = Uint8Array.of(1);
  copyMasked(trial, trial, 0, 2);
  return trial[0] === 3 ? copyMasked : null;
}
