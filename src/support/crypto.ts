let loaded: typeof import('node:crypto') | undefined;

/** Loaded on first use, as it would add a fifth to the time that the package takes to import. */
export function crypto(): typeof import('node:crypto') {
  loaded ??= require('node:crypto') as typeof import('node:crypto');
  return loaded;
}
