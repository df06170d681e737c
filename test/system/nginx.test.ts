// Behind a real proxy that cuts a connection on which the server says nothing for a second.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dial, serve, WebSocket } from '../../src';
import { findProgram } from '../support/chromium';

const heartbeat = { interval: 100, timeout: 10_000 };

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The URL of an echo server behind an nginx of its own. */
async function echoBehindNginx(options) {
  const service = await serve({ host: '127.0.0.1', port: 0, ...options }, async (conn) => {
    for await (const message of conn) await conn.send(message);
  });
  const folder = mkdtempSync(join(tmpdir(), 'framewire-nginx-'));
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporary.join(' ')}
      server {
        listen 127.0.0.1:${port};
        location / {
          proxy_pass http://127.0.0.1:${service.address().port};
          proxy_http_version 1.1;
          proxy_set_header Upgrade $http_upgrade;
          proxy_set_header Connection upgrade;
          proxy_read_timeout 1s;
        }
      }
    }`,
  );
  const nginx = spawn(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(nginx, 'close');
  onTestFinished(async () => {
    nginx.kill();
    await Promise.all([exited, service.close({ timeout: 0 })]);
    rmSync(folder, { recursive: true });
  });
  const url = `ws://127.0.0.1:${port}/`;
  await vi.waitFor(async () => (await dial(url)).close(), { timeout: 20_000 });
  return url;
}

/** Resolves once nginx has cut three idle connections, one after another. */
async function outlastIdlers(url) {
  for (let i = 0; i < 3; i++) expect((await (await dial(url, { heartbeat: false })).closed).code).toBe(1006);
}

test("an idle connection dies without a heartbeat, and lives by the client's, under both faces", async () => {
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
