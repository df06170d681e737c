import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { endpoint } from '../probe/endpoints';
import { close, event, pong, rawServer } from '../support/peer';
import { needsPosix } from '../support/platform';
import { expectOneLine, run, start } from './run';

/** Answers the pings that `answers` picks by their number, and the close. */
async function ponging(answers) {
  const { url, accepted } = await rawServer();
  accepted.then(async (peer) => {
    let sequence = 0;
    for (let frame = await peer.next(); frame?.opcode === 9; frame = await peer.next()) {
      if (answers(++sequence, peer)) peer.send(pong(frame.payload));
    }
    peer.socket.end(peer.encode(close(1000)));
  });
  return url;
}

describe('ping', () => {
  test('prints a line for each pong, then the statistics', async () => {
    const { code, stdout } = await run(['ping', (await endpoint()).url, '-c', '3', '-i', '10ms']);
    expect(stdout.match(/^pong from 127.0.0.1:\d+: seq=\d time=[\d.]+ ms$/gm)).toHaveLength(3);
    expect(stdout).toMatch(/3 pings sent, 3 answered, 0% loss.*\nrtt min\/mean\/p50\/p90\/p99\/max = /);
    expect(code).toBe(0);
  });

  test('goes on while a pong is missing, and counts it as lost', async () => {
    const url = await ponging((sequence) => sequence !== 2);
    const { code, events } = await run(['ping', url, '-c4', '-i10ms', '--timeout=2s', '--format=json']);
    expect(events.slice(1, -1).map(({ type, sequence }) => `${type} ${sequence}`)).toEqual([
      'pong 1',
      'pong 3',
      'pong 4',
      'timeout 2',
    ]);
    expect(events.at(-1)).toMatchObject({ type: 'statistics', sent: 4, received: 3, loss: 0.25 });
    expect(code).toBe(0);
  });

  test('fails when nothing is answered', async () => {
    const { code, stdout } = await run(['ping', await ponging(() => false), '-c1', '--timeout=1.5s']);
    expect(stdout).toMatch(/no pong.*100% loss/s);
    expect(code).toBe(1);
  });

  test('fails when the connection is lost', async () => {
    const url = await ponging((sequence, peer) => sequence === 1 || void peer.socket.end());
    const { code, stdout, stderr } = await run(['ping', url, '-i10ms']);
    expect([code, stdout, stderr]).toEqual([1, expect.stringContaining('1 answered'), expect.stringContaining('1006')]);
  });

  test('Ctrl-C prints the statistics', async () => {
    needsPosix('signals');
    const { child, done, printed } = start(['ping', (await endpoint()).url, '-i', '1m']);
    await printed(/pong/);
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 0, stdout: expect.stringContaining('1 ping sent, 1 answered, 0% loss') });
  });
});

test('ping does not count as lost what Ctrl-C caught on its way', async () => {
  needsPosix('signals');
  let interrupt;
  const { child, done } = start(['ping', await ponging(() => void interrupt()), '-i', '1m', '--format=json']);
  interrupt = () => child.kill('SIGINT');
  const { code, events } = await done;
  expect([code, events.at(-1)]).toMatchObject([130, { sent: 0, loss: 0 }]);
});

describe('echo', () => {
  test('echoes on loopback, logs its clients, and says 1001 on Ctrl-C', async () => {
    needsPosix('signals');
    const { child, done, printed } = start(['echo', '--port', '0', '--format', 'json']);
    const [url] = await printed(/ws:\/\/127\.0\.0\.1:\d+\//);
    const client = new WebSocket(`${url}a`, ['x', 'y'], { origin: 'https://app.test' });
    await event(client, 'open');
    client.send(Buffer.of(1, 2));
    expect([...(await event(client, 'message')), client.protocol]).toEqual([Buffer.of(1, 2), true, 'x']);
    child.kill('SIGINT');
    expect((await event(client, 'close'))[0]).toBe(1001);
    const { code, events } = await done;
    expect(events).toMatchObject([
      { type: 'listening', url },
      { type: 'accept', path: '/a' },
      { type: 'leave', messages: 1, bytes: 2, close: { code: 1001 } },
    ]);
    expect(code).toBe(0);
  });

  test('names a port that is taken', async () => {
    expectOneLine(await run(['echo', '--port', String((await endpoint()).port)]), 1, /address already in use/);
  });
});
