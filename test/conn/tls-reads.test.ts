import { once } from 'node:events';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from '../../src';
import { encodeFrame } from '../../src/frame';
import { makeCertificate } from '../support/certificate';
import { text } from '../support/peer';
import { collect, openPair } from '../support/sockets';

const certificate = makeCertificate();

/** A WebSocket over TLS in memory. `prepare` encrypts messages for it, and gives what delivers them on the spot. */
async function overMemory() {
  let divert;
  const wires = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          const copy = Buffer.from(chunk);
          if (other === 0 && divert) divert(copy);
          else setImmediate(() => wires[other].push(copy));
          done();
        },
      }),
  );
  const near = new tls.TLSSocket(wires[0], { isServer: true, ...certificate });
  const far = tls.connect({ socket: wires[1], ca: certificate.cert, host: '127.0.0.1' }).resume();
  await Promise.all([once(near, 'secure'), once(far, 'secureConnect')]);
  const socket = new WebSocket(null);
  socket.setSocket(near);
  onTestFinished(() => socket.terminate());
  const prepare = (messages) =>
    new Promise((resolve) => {
      const parts = [];
      divert = (part) => parts.push(part);
      const frames = messages.map((message) => encodeFrame(text(message, { mask: true })));
      far.write(Buffer.concat(frames), () => resolve(() => wires[0].push(Buffer.concat(parts))));
    });
  return { socket, prepare };
}

test('a TLS read that starts inside another leaves the rest of that one as it was', async () => {
  const [outer, inner] = [await overMemory(), await overMemory()];
  const [outerMessages, innerMessages] = ['o', 'i'].map((letter) => [1, 20, 3000].map((size) => letter.repeat(size)));
  const [deliverOuter, deliverInner] = [await outer.prepare(outerMessages), await inner.prepare(innerMessages)];
  const seen = [];
  for (const { socket } of [outer, inner]) socket.on('message', (data) => seen.push(String(data)));
  outer.socket.once('message', deliverInner);
  const done = collect(outer.socket, 3);
  deliverOuter();
  await done;
  expect(seen).toEqual([outerMessages[0], ...innerMessages, ...outerMessages.slice(1)]);
});

test('a TLS socket reads into a shared buffer unless FRAMEWIRE_PORTABLE=1', async () => {
  const { server, client } = await openPair({ tls: true });
  const pushes = [server, client].map(({ _socket }) => vi.spyOn(_socket, 'push'));
  server.on('message', (data) => server.send(data));
  client.send('a');
  await once(client, 'message');
  for (const push of pushes) expect(push).toHaveBeenCalledTimes(process.env.FRAMEWIRE_PORTABLE === '1' ? 1 : 0);
});

test('records that are decrypted while a TLS socket is paused arrive whole and in order', async () => {
  const { server, client } = await openPair({ tls: true });
  const sent = Array.from({ length: 200 }, (_, index) => Buffer.alloc(5000, index));
  server.on('message', () => {
    server.pause();
    setImmediate(() => server.resume());
  });
  const received = collect(server, sent.length);
  for (const message of sent) client.send(message);
  expect(Buffer.concat(await received).equals(Buffer.concat(sent))).toBe(true);
});
