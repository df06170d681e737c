// Finds where a text stops being JSON (RFC 8259). JSON.parse often does not say, and each host words it differently.

const SPACE = /[ \t\r\n]*/y;
const NUMBER_OR_LITERAL = /-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|true|false|null/y;
/** A string up to its closing quote, a bad escape or a control character, whichever comes first. */
const STRING_START = /"[ !#-[\]-\uffff]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[ !#-[\]-\uffff]*)*/y;

/** The index of the first character that breaks the grammar, which is the text's length if it only ends too early. */
export function findJsonFault(text: string): number | undefined {
  let at = 0;
  const skip = (pattern: RegExp): boolean => {
    pattern.lastIndex = at;
    const isMatch = pattern.test(text);
    if (isMatch) at = pattern.lastIndex;
    return isMatch;
  };
  const take = (character: string): boolean => {
    skip(SPACE);
    const isNext = text[at] === character;
    if (isNext) at++;
    return isNext;
  };
  const takeString = (): boolean => skip(SPACE) && skip(STRING_START) && text[at] === '"' && take('"');

  /** The closing brackets that are still due, the innermost last. */
  const due: string[] = [];
  do {
    if (due.at(-1) === '}' && !(takeString() && take(':'))) return at;
    const closer = take('{') ? '}' : take('[') ? ']' : undefined;
    if (closer && !take(closer)) {
      due.push(closer);
      continue;
    }
    if (!closer && !skip(NUMBER_OR_LITERAL) && !takeString()) return at;
    while (due.length > 0 && take(due[due.length - 1])) due.pop();
    if (due.length > 0 && !take(',')) return at;
  } while (due.length > 0);
  skip(SPACE);
  return at < text.length ? at : undefined;
}

/** Such as `unexpected "}" at line 1, column 8`. It is undefined for valid JSON. */
export function describeJsonFault(text: string): string | undefined {
  const at = findJsonFault(text);
  if (at === undefined) return undefined;
  const lines = text.slice(0, at).split('\n');
  const [character] = text.slice(at, at + 2);
  const what = character === undefined ? 'it ends too early,' : `unexpected ${JSON.stringify(character)}`;
  return `${what} at line ${lines.length}, column ${[...lines[lines.length - 1]].length + 1}`;
}
