// Frames and bytes as a person reads them.

import { Opcode } from '../model/parse';
import { isUtf8 } from '../model/utf8';
import { closeCodeOf, type RawFrame } from '../raw-frame';

const PREVIEW_BYTES = 32;
const PREVIEW_TEXT_BYTES = 64;
const OPCODE_NAMES = new Map<number, string>(Object.entries(Opcode).map(([name, opcode]) => [opcode, name]));

export const opcodeName = (opcode: number): string => OPCODE_NAMES.get(opcode) ?? `opcode ${opcode}`;

export const spacedHex = (digits: string): string => digits.replace(/..(?!$)/g, '$& ');

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function preview(data: Buffer, asText = false): string {
  const isText = asText && isUtf8(data.subarray(0, PREVIEW_TEXT_BYTES), data.length <= PREVIEW_TEXT_BYTES);
  const start = data.subarray(0, isText ? PREVIEW_TEXT_BYTES : PREVIEW_BYTES);
  // A streaming decoder holds back a character that the cut has split.
  const shown = isText
    ? JSON.stringify(new TextDecoder('utf-8', { ignoreBOM: true }).decode(start, { stream: true }))
    : `<${spacedHex(start.toString('hex'))}>`;
  return data.length > start.length ? `${shown}... (${data.length} bytes)` : shown;
}

const isReadableControl = ({ opcode, payload }: RawFrame): boolean =>
  opcode > Opcode.close && /^[ -~]+$/.test(payload.toString('latin1'));

export function describeFrame(frame: RawFrame): string {
  const { opcode, payload, rsv = 0 } = frame;
  const code = closeCodeOf(frame);
  return [
    opcodeName(opcode),
    frame.fin === false && 'unfinished',
    ...[1, 2, 3].map((bit) => rsv & (8 >> bit) && `RSV${bit}`),
    frame.wrongMasking && 'with the wrong mask bit',
    frame.lengthBits && `with a ${frame.lengthBits}-bit length`,
    frame.declaredLength !== undefined && `announcing ${frame.declaredLength} bytes`,
    code === undefined
      ? preview(payload, rsv === 0 && (opcode === Opcode.text || isReadableControl(frame)))
      : `${code} ${preview(payload.subarray(2), true)}`,
  ]
    .filter(Boolean)
    .join(' ');
}
