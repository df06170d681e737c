/** FRAMEWIRE_PORTABLE=1 turns off WebAssembly, and all that relies on the insides of Node or of the C library. */
export const PORTABLE: boolean = globalThis.process?.env.FRAMEWIRE_PORTABLE === '1';
