// A misspelled option would be ignored in silence, which is dangerous if it was meant to guard something.

/** Units that people add to a name, as in `timeoutMs`. */
const UNIT = /(ms|bytes|size|length|interval)$/;
/** A key that is close to a name of this many letters is not close to it by chance. */
const DISTINCTIVE_LENGTH = 12;

/**
 * Throws a TypeError for a key that is a near miss of a `known` name, and for one that `advice` has a sentence for.
 * Other keys pass, as programs hand over objects that hold settings of their own too.
 */
export function checkOptionNames(
  caller: string,
  options: object,
  known: readonly string[],
  advice: Readonly<Record<string, string>> = {},
): void {
  for (const key in options) {
    if (known.includes(key)) continue;
    const value: unknown = Reflect.get(options, key);
    if (value === undefined || value === null) continue;
    const resembles = (name: string): boolean => isNearMiss(key.toLowerCase().replace(/[-_]/g, ''), name.toLowerCase());
    const advised = Object.keys(advice).find(
      (name) => name === key || (name.length >= DISTINCTIVE_LENGTH && resembles(name)),
    );
    if (advised) throw new TypeError(`${caller} has no option ${key}. ${advice[advised]}`);
    const meant = known.find(resembles);
    // A near miss is allowed beside the right name, as in `{ ...config, timeout: config.timeoutMs }`.
    if (meant && Reflect.get(options, meant) !== value) {
      throw new TypeError(`${caller} has no option ${key}. Did you mean ${meant}?`);
    }
  }
}

/**
 * A short name must match more closely than a long one, since `post` is not a typo of `port`, nor `patch` of `path`.
 */
function isNearMiss(key: string, name: string): boolean {
  if (key === name || key === `${name}s` || key.replace(UNIT, '') === name) return true;
  if (name.length <= 4 && [...key].sort().join() !== [...name].sort().join()) return false;
  return key[0] === name[0] && isWithinEdits(key, name, name.length < 10 ? 1 : 2);
}

/** An edit adds, drops or replaces a letter, or swaps two neighbours. */
function isWithinEdits(one: string, other: string, edits: number): boolean {
  if (one === other) return true;
  if (edits === 0) return false;
  let at = 0;
  while (one[at] === other[at]) at++;
  const skipping = (ofOne: number, ofOther: number): boolean =>
    isWithinEdits(one.slice(at + ofOne), other.slice(at + ofOther), edits - 1);
  const isSwap = one[at] === other[at + 1] && one[at + 1] === other[at];
  return skipping(1, 0) || skipping(0, 1) || skipping(1, 1) || (isSwap && skipping(2, 2));
}
