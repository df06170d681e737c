// framewire on Bun and on Deno, with the real ws on Node as its peer.
import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { cpSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { noise, records } from '../deflate/support';
import { makeCertificate } from '../support/certificate';
import { listen } from '../support/peer';
import { copyFixture, npmInstall, ROOT, run, scratchFolder } from './fixtures/project';

const folder = scratchFolder();
const program = (name) => join(folder, 'node_modules/.bin', name);
const HOSTS = { Bun: [program('bun'), '--no-install'], Deno: [program('deno'), 'run', '--allow-all'] };
const OFFLINE = { DENO_NO_UPDATE_CHECK: '1', DENO_DIR: join(folder, 'cache'), DO_NOT_TRACK: '1', NO_COLOR: '1' };
const PEER = join(folder, 'peer.mjs');
const CLI = join(folder, 'node_modules/framewire/dist/cli.js');

beforeAll(async () => {
  copyFixture('hosts', folder);
  await npmInstall(folder);
  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, name), join(folder, 'node_modules/framewire', name), { recursive: true });
  }
});

/** Sends messages of many sizes, of which the later ones refer to the earlier ones when they are compressed. */
async function expectEchoes(socket) {
  const echoes = on(socket, 'message', { close: ['close'] });
  const sizes = [0, 5, 125, 126, 20_000, 20_000, 70_000, 70_000, 3, 3_000_000];
  const messages = sizes.flatMap((size) => [records(size), noise(Math.min(size, 70_000))]);
  for (const [index, data] of messages.entries()) socket.send(data, { binary: index % 2 === 1 });
  socket.send(Buffer.of(0xe2), { binary: false, fin: false });
  socket.ping('between');
  socket.send(Buffer.of(0x82, 0xac));
  const pong = once(socket, 'pong');
  for (const [index, sent] of [...messages, Buffer.from('€')].entries()) {
    const [data, isBinary] = (await echoes.next()).value;
    expect([index, data.equals(sent), isBinary]).toEqual([index, true, index % 2 === 1]);
  }
  expect(String(await pong)).toBe('between');
  socket.close(1000, 'done');
  expect((await once(socket, 'close'))[0]).toBe(1000);
}

const COMPRESSION = [false, { threshold: 0 }, { threshold: 0, serverMaxWindowBits: 10, clientMaxWindowBits: 10 }];

describe.each(Object.entries(HOSTS))('%s', (_, [host, ...flags]) => {
  function start(...args) {
    const env = { ...process.env, ...OFFLINE };
    const child = spawn(host, [...flags, ...args], { cwd: folder, env, stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    return child;
  }
  const serve = async (api) => `ws://127.0.0.1:${Number(await once(start(PEER, 'serve', api).stdout, 'data'))}/`;

  describe.each(['ws', 'promise'])('the %s API', (api) => {
    test('serves a client of ws', async () => {
      const url = await serve(api);
      for (const perMessageDeflate of COMPRESSION) {
        const socket = new WebSocket(url, { perMessageDeflate });
        await once(socket, 'open');
        expect(socket.extensions).toBe(perMessageDeflate ? 'permessage-deflate' : '');
        await expectEchoes(socket);
      }
    });

    test.each([
      ['ws', COMPRESSION[0]],
      ['ws', COMPRESSION[2]],
      ['wss', COMPRESSION[1]],
    ])('dials a server of ws at %s://, with compression %j', async (scheme, perMessageDeflate) => {
      const server = scheme === 'ws' ? http.createServer() : https.createServer(makeCertificate());
      const sockets = new WebSocketServer({ server, perMessageDeflate });
      const exited = once(start(PEER, 'dial', api, `${scheme}://127.0.0.1:${await listen(server)}/`), 'exit');
      await expectEchoes((await once(sockets, 'connection'))[0]);
      expect(await exited).toEqual([0, null]);
    });
  });

  test('a large message is compressed against the one before it', async () => {
    const socket = new WebSocket(await serve('promise'));
    const [[response]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')]);
    const data = noise(20_000);
    for (let count = 0; count < 2; count++) {
      socket.send(data);
      expect((await once(socket, 'message'))[0].equals(data)).toBe(true);
    }
    expect(response.socket.bytesRead).toBeLessThan(1.1 * data.length);
    socket.terminate();
  });

  test('check passes with both the kit and the server on this host', async () => {
    const args = ['check', await serve('promise'), '--echo', '--strict', '--timeout', '10s'];
    expect(await run(folder, [host, ...flags, CLI, ...args], OFFLINE)).toMatch(/^PASSED/m);
  });

  test('stat measures a connection over TLS', async () => {
    const server = https.createServer(makeCertificate());
    new WebSocketServer({ server });
    const args = [`127.0.0.1:${await listen(server)}`, '--insecure'];
    expect(await run(folder, [host, ...flags, CLI, ...args], OFFLINE)).toMatch(/CN=localhost.*Message round trip/s);
  });
});
