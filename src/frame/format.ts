import { isUtf8 } from 'node:buffer';
import { printable } from '../support/printable';
import { closeCodeName } from './close-code';
import { type FrameInit, payloadOf } from './frame';
import { CLOSE, Opcode, TEXT } from './header';

const SHOWN_BYTES = 48;

/** One line for people, such as `TEXT fin mask=37fa213d 5 bytes "Hello"`. It is safe to print on a terminal. */
export function formatFrame(frame: FrameInit): string {
  const payload = payloadOf(frame);
  const name = Object.entries(Opcode).find(([, opcode]) => opcode === frame.opcode)?.[0];
  const parts = [
    name?.toUpperCase() ?? `RESERVED(${frame.opcode})`,
    frame.fin === false ? 'more' : 'fin',
    ...(['rsv1', 'rsv2', 'rsv3'] as const).filter((bit) => frame[bit]),
    frame.mask && (frame.mask === true ? 'masked' : `mask=${Buffer.from(frame.mask).toString('hex')}`),
    payload.length === 1 ? '1 byte' : `${payload.length} bytes`,
  ];
  if (frame.opcode === CLOSE && payload.length >= 2) {
    const code = payload.readUInt16BE(0);
    parts.push(String(code), closeCodeName(code), preview(payload.subarray(2), true));
  } else {
    parts.push(preview(payload, frame.opcode === TEXT && !frame.rsv1));
  }
  return parts.filter(Boolean).join(' ');
}

function preview(bytes: Buffer, isText: boolean): string {
  if (bytes.length === 0) return '';
  const shown = bytes.subarray(0, SHOWN_BYTES);
  const more = shown.length < bytes.length ? '…' : '';
  if (!isText || !isUtf8(bytes)) return shown.toString('hex').replace(/..(?!$)/g, '$& ') + more;
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(shown, { stream: true });
  // JSON leaves DEL, the C1 controls and the marks that reorder text as they are.
  const spell = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return printable(JSON.stringify(text), { spell }) + more;
}
