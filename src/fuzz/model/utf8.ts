type Range = readonly [low: number, high: number];

const TAIL: Range = [0x80, 0xbf];

/** The grammar of RFC 3629 §4, without ASCII: one row for each form of a character, one range for each byte. */
const FORMS: readonly (readonly Range[])[] = [
  [[0xc2, 0xdf], TAIL],
  [[0xe0, 0xe0], [0xa0, 0xbf], TAIL],
  [[0xe1, 0xec], TAIL, TAIL],
  [[0xed, 0xed], [0x80, 0x9f], TAIL],
  [[0xee, 0xef], TAIL, TAIL],
  [[0xf0, 0xf0], [0x90, 0xbf], TAIL, TAIL],
  [[0xf1, 0xf3], TAIL, TAIL, TAIL],
  [[0xf4, 0xf4], [0x80, 0x8f], TAIL, TAIL],
];

const within = (byte: number, range: Range): boolean => byte >= range[0] && byte <= range[1];

/** Whether the bytes are UTF-8 or, unless they are `complete`, could still become it. */
export function isUtf8(bytes: Uint8Array, complete: boolean): boolean {
  let at = 0;
  while (at < bytes.length) {
    const first = bytes[at];
    if (first < 0x80) {
      at++;
      continue;
    }
    const form = FORMS.find((ranges) => within(first, ranges[0]));
    if (!form) return false;
    for (const range of form) {
      if (at === bytes.length) return !complete;
      if (!within(bytes[at++], range)) return false;
    }
  }
  return true;
}
