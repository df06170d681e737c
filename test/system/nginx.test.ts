// Behind a real proxy that cuts a connection on which the server says nothing for a second.
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { dial, serve, WebSocket } from '../../src';
import { startNginx } from './hub/recipes';

const heartbeat = { interval: 100, timeout: 10_000 };

/** The URL of an echo server behind an nginx of its own. */
async function echoBehindNginx(options) {
  const service = await serve({ host: '127.0.0.1', port: 0, ...options }, async (conn) => {
    for await (const message of conn) await conn.send(message);
  });
  onTestFinished(() => service.close({ timeout: 0 }));
  const { port } = service.address();
  return startNginx([port, port], '1s');
}

/** Resolves once nginx has cut three idle connections, one after another. */
async function outlastIdlers(url) {
  for (let i = 0; i < 3; i++) expect((await (await dial(url, { heartbeat: false })).closed).code).toBe(1006);
}

test("an idle connection dies without a heartbeat, and lives by the client's, under both APIs", async () => {
  const url = await echoBehindNginx({ heartbeat: false });
  const conn = await dial(url, { heartbeat });
  const socket = new WebSocket(url, { heartbeat });
  await outlastIdlers(url);
  expect([conn.state, socket.readyState]).toEqual(['open', WebSocket.OPEN]);
  await conn.send('still here');
  expect(await conn.receive()).toBe('still here');
  expect(await conn.close()).toMatchObject({ code: 1000, clean: true });
  socket.terminate();
});

test("an idle connection lives by the server's heartbeat", async () => {
  const conn = await dial(await echoBehindNginx({ heartbeat }), { heartbeat: false });
  await setTimeout(3000);
  await conn.send('still here');
  expect(await conn.receive()).toBe('still here');
});
