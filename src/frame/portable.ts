/** FRAMEWIRE_PORTABLE=1 turns off WebAssembly and every use of Node's internals. */
export const PORTABLE: boolean = globalThis.process?.env.FRAMEWIRE_PORTABLE === '1';
