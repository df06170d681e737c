// Turns the WebAssembly text into a TypeScript module of its bytes.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import loadWabt from 'wabt';

const source = new URL('../src/frame/masking/xor.wat', import.meta.url);
const target = new URL('../src/frame/masking/xor.generated.ts', import.meta.url);

const wabt = await loadWabt();
const { buffer } = wabt.parseWat('xor.wat', readFileSync(source, 'utf8'), { simd: true }).toBinary({});
const text = `// Made from xor.wat by scripts/assemble.mjs.\nexport const XOR_WASM = new Uint8Array([${buffer.join(', ')}]);\n`;
if (!existsSync(target) || readFileSync(target, 'utf8') !== text) writeFileSync(target, text);
