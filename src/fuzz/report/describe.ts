// Frames and bytes as a person reads them.
import { isUtf8 } from 'node:buffer';
import { Opcode } from '../model/parse';
import type { RawFrame } from '../raw-frame';

const PREVIEW_BYTES = 32;
const OPCODE_NAMES = new Map<number, string>(Object.entries(Opcode).map(([name, opcode]) => [opcode, name]));

export const spacedHex = (digits: string): string => digits.replace(/..(?!$)/g, '$& ');

export function preview(data: Buffer, asText = false): string {
  const start = data.subarray(0, PREVIEW_BYTES);
  const shown = asText && isUtf8(start) ? JSON.stringify(start.toString()) : `<${spacedHex(start.toString('hex'))}>`;
  return data.length > start.length ? `${shown}... (${data.length} bytes)` : shown;
}

export function describeFrame(frame: RawFrame): string {
  const { opcode, payload, rsv = 0 } = frame;
  const hasCode = opcode === Opcode.close && payload.length >= 2;
  return [
    OPCODE_NAMES.get(opcode) ?? `opcode ${opcode}`,
    frame.fin === false && 'unfinished',
    ...[1, 2, 3].map((bit) => rsv & (8 >> bit) && `RSV${bit}`),
    frame.wrongMasking && 'with the wrong mask bit',
    frame.lengthBits && `with a ${frame.lengthBits}-bit length`,
    frame.declaredLength !== undefined && `announcing ${frame.declaredLength} bytes`,
    hasCode && String(payload.readUInt16BE(0)),
    hasCode ? preview(payload.subarray(2), true) : preview(payload, opcode === Opcode.text && rsv === 0),
  ]
    .filter(Boolean)
    .join(' ');
}
