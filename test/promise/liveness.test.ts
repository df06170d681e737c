import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TimeoutError } from '../../src';
import { kEndpoint } from '../../src/conn/endpoint';
import { brief, hex, pong } from '../support/peer';
import { caughtUp, failure, idle, isPaused, isPending, KiB, LINKS, linked, MiB, until, withPeer } from './support';

/** For a peer that must be dropped. */
const IMPATIENT = { heartbeat: { interval: 20, timeout: 20 } };
/** For a peer that must not be. Each such test lasts for more than twice the sum. */
const PATIENT = { heartbeat: { interval: 50, timeout: 400 } };
const LONG = 1000;
const NONE = { heartbeat: false };

describe('heartbeat', () => {
  test('is on by default, at 20 s and 20 s', async () => {
    const { client, server } = await linked();
    for (const end of [client, server])
      expect(end[kEndpoint].settings.heartbeat).toEqual({ interval: 20_000, timeout: 20_000 });
  });

  test('pings a quiet peer again each time it has answered', async () => {
    const { conn, peer } = await withPeer({ heartbeat: { interval: 10, timeout: 20_000 } });
    for (let pings = 0; pings < 3; ) {
      if (brief(await peer.next()) !== 'ping') continue;
      peer.send(pong());
      pings++;
    }
    expect(conn.state).toBe('open');
  });

  test('takes any byte for life', async () => {
    const { conn, peer } = await withPeer(PATIENT);
    peer.send(hex('8232'));
    for (let i = 0; i < 50; i++) {
      await idle(20);
      peer.send(hex('00'));
    }
    expect(await conn.receive()).toHaveLength(50);
  });

  test('does not hold a stall of our own event loop against the peer', async () => {
    const { conn, peer } = await withPeer(PATIENT);
    while (brief(await peer.next()) !== 'ping');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LONG);
    await idle(40);
    expect(conn.state).toBe('open');
  });

  test('does not take our own sends for life', async () => {
    const { conn } = await withPeer(IMPATIENT);
    const chatter = setInterval(() => conn.send('anyone?'), 2);
    onTestFinished(() => clearInterval(chatter));
    expect(await failure(conn.receive())).toMatchObject({ cause: { code: 'ERR_HEARTBEAT_TIMEOUT' } });
  });
});

describe.each(LINKS)('over $name', (link) => {
  test.each(['client', 'server'])('a %s drops a peer that has gone silent', async (who) => {
    const ends = await linked(link, { [who]: IMPATIENT });
    ends.relay.silence();
    const error = await failure(ends[who].receive());
    expect(error).toMatchObject({ code: 1006, closedBy: 'local', cause: { code: 'ERR_HEARTBEAT_TIMEOUT' } });
  });

  test('neither an idle peer nor a slow reader is dropped, by either end', async () => {
    const quiet = await linked(link, { client: PATIENT, server: NONE });
    const { client, server } = await linked(link, { client: PATIENT, server: PATIENT });
    client.send(Buffer.alloc(3 * MiB));
    await until(() => isPaused(server));
    await idle(LONG);
    expect([quiet.client.state, client.state, server.state]).toEqual(['open', 'open', 'open']);
    expect((await server.receive()).length).toBe(3 * MiB);
  });
});

describe.each(LINKS.slice(0, 2))('a backed-up write over $name', (link) => {
  test('is life, and within writeTimeout, for as long as it moves', async () => {
    const options = { heartbeat: { interval: 50, timeout: 800 }, writeTimeout: 800 };
    const { client, server, relay } = await linked(link, { client: NONE, server: options });
    relay.up.silence();
    relay.down.trickle(64 * KiB, 2);
    client.toDuplex().resume();
    await server.send(Buffer.alloc(60 * MiB));
    expect(server.state).toBe('open');
  });

  test('is not life once it stalls', async () => {
    const { server, relay } = await linked(link, { server: IMPATIENT });
    relay.down.stall();
    const error = await failure(server.send(Buffer.alloc(30 * MiB)));
    expect(error).toMatchObject({ cause: { code: 'ERR_HEARTBEAT_TIMEOUT' } });
  });
});

describe('ping', () => {
  test('resolves with the round-trip time of its own pong', async () => {
    const { conn, peer } = await withPeer();
    const [first, second] = [conn.ping(), conn.ping()];
    const [one, two] = [await peer.next(), await peer.next()];
    peer.send(pong('stray'), pong(two.payload));
    const sooner = await second;
    await caughtUp(peer);
    expect(await isPending(first)).toBe(true);
    peer.send(pong(one.payload));
    expect(sooner).toBeGreaterThan(0);
    expect(await first).toBeGreaterThan(sooner);
  });

  test('rejects on its timeout, on an abort, and on a close', async () => {
    const { conn } = await withPeer();
    const stop = new AbortController();
    const [aborted, cutOff] = [conn.ping(stop), conn.ping()];
    stop.abort('why');
    expect(await failure(aborted)).toBe('why');
    expect(await failure(conn.ping({ timeout: 10 }))).toMatchObject({ code: 'ERR_PING_TIMEOUT' });
    expect(conn.state).toBe('open');
    conn.terminate();
    for (const ping of [cutOff, conn.ping()]) expect(await failure(ping)).toMatchObject({ code: 1006 });
  });
});

test('open, error and close are published on diagnostics channels', async () => {
  const seen = [];
  for (const name of ['framewire:open', 'framewire:error', 'framewire:close']) {
    const note = (message) => seen.push({ name, ...message });
    subscribe(name, note);
    onTestFinished(() => unsubscribe(name, note));
  }
  const { conn } = await withPeer(IMPATIENT);
  await conn.closed;
  expect(seen.filter(({ connection }) => connection === conn)).toMatchObject([
    { name: 'framewire:open' },
    { name: 'framewire:error', error: expect.any(TimeoutError) },
    { name: 'framewire:close', code: 1006, reason: '', clean: false },
  ]);
});
