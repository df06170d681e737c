import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'rolldown';
import { expect, onTestFinished, test } from 'vitest';

test('the bundle takes nothing from Node', async () => {
  const { output } = await build({ input: 'dist/browser.mjs', write: false, output: { minify: true } });
  expect(output[0].imports).toEqual([]);
  expect(output[0].code).not.toMatch(/\b(Buffer|process|require|setImmediate)\b|node:/);
});

test("the types compile without Node's, and lack what a browser cannot do", () => {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const program = `
    import { dial, reconnect } from ${JSON.stringify(resolve('dist/browser.mjs'))};
    const conn = await dial('/chat', { protocols: 'chat' });
    new Blob([await conn.receive()]);
    await new Response('x').body?.pipeTo(conn.toStreams().writable);
    new Response(conn.toStreams().readable);
    for await (const next of reconnect(async () => '/chat')) await next.sendJson(1);
    // @ts-expect-error
    dial('/chat', { headers: {} });
    // @ts-expect-error
    conn.ping();
    for await (const value of conn.json<{ id: number }>()) if (value.id > 1) conn.terminate();
    // @ts-expect-error
    Buffer;`;
  const compilerOptions = { strict: true, noEmit: true, types: [], lib: ['es2022', 'dom'], module: 'preserve' };
  writeFileSync(join(folder, 'page.mts'), program);
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const compile = () => {
    try {
      return execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', folder], { encoding: 'utf8' });
    } catch (error) {
      return error.stdout || error.message;
    }
  };
  expect(compile()).toBe('');
});
