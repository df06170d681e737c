/** Bun and Deno imitate Node's internals so well that they look usable, but they do not behave the same. */
const IMITATES_NODE = 'Bun' in globalThis || 'Deno' in globalThis;

/** FRAMEWIRE_PORTABLE=1 turns off WebAssembly, and all that relies on the insides of Node or of the C library. */
export const PORTABLE: boolean = IMITATES_NODE || globalThis.process?.env.FRAMEWIRE_PORTABLE === '1';
