/** Breaks text between words. A word that is longer than `width`, such as a URL, stays whole on a row of its own. */
export function wrap(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${Math.max(width - 1, 0)}}(?= |$)|\\S+`, 'gs')) ?? [];
}
