// Text that came from a peer must not drive a terminal, forge a line or break a report.

/** Controls, invisible and direction-changing characters, line separators, and all that XML 1.0 forbids. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\ufffe\uffff]/gu;
/** Only those that act on a terminal. The invisible joiners that emoji and some scripts need are not among them. */
export const TERMINAL_CONTROLS = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Writes each UTF-16 unit as `\u001b`, so that JSON stays valid and means the same. */
export function asJsonEscape(character: string): string {
  return character.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Spells out the `unsafe` characters of a text. */
export function printable(text: string, { unsafe = UNPRINTABLE, spell = asJsonEscape } = {}): string {
  return text.replace(unsafe, spell);
}
