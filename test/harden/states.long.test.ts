// Whatever the application and the peer do, in whatever order, a connection ends once and leaves nothing behind.
import { createHook } from 'node:async_hooks';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { model } from '../../src/fuzz';
import { Opcode, parseFrame } from '../../src/fuzz/model/parse';
import { IS_WINDOWS } from '../support/platform';
import { runs } from '../support/seeds';
import { API_ACTIONS, Journal, peerActions } from './actors';
import { openConnection } from './lab';

const SHARED = ['send', 'send and forget', 'send large', 'ping', 'resume', 'wait', 'wait', 'wait long'];
const PEER = ['sends', 'sends large', 'sends fragments', 'pings', 'stalls', 'reads'].map((name) => `peer ${name}`);
const ENDINGS = ['close', 'terminate', 'peer closes', 'peer sends a bad frame', 'peer sends FIN', 'peer resets'];
const OWN = {
  ws: ['send a Blob', 'send a fragment', 'pause'],
  promise: ['send a stream', 'send a stream that stalls', 'receive', 'receive a stream', 'flush', 'abort'],
};

const plans = (api) =>
  fc.record({
    role: fc.constantFrom('server', 'client'),
    // Windows has no Unix sockets, so there every run uses TCP.
    isUnix: fc.boolean().map((wanted) => wanted && !IS_WINDOWS),
    isWatched: fc.boolean(),
    steps: fc.array(
      fc.oneof({ weight: 7, arbitrary: fc.constantFrom(...SHARED, ...PEER, ...OWN[api]) }, fc.constantFrom(...ENDINGS)),
      { maxLength: 20, size: 'max' },
    ),
  });

/** The timers that connections start. Two others trim pools that the whole process shares. */
function watchTimers() {
  const timers = [];
  const hook = createHook({
    init(_id, type, _trigger, timer) {
      const caller = type === 'Timeout' && new Error().stack.split('\n').find((line) => /[\\/]src[\\/]/.test(line));
      if (caller && !/staging|match-table/.test(caller)) timers.push({ timer, caller });
    },
  }).enable();
  onTestFinished(() => void hook.disable());
  return () => timers.splice(0).flatMap(({ timer, caller }) => (timer._destroyed ? [] : caller));
}

/** Gives up before any of the connection's own timeouts could end a hang. */
async function until(isDone) {
  const deadline = Date.now() + 15_000;
  while (!isDone() && Date.now() < deadline) await nextTurn();
}

async function play(api, perMessageDeflate, { role, isUnix, isWatched, steps }) {
  const options = { perMessageDeflate, heartbeat: isWatched };
  const path = isUnix ? join(tmpdir(), `framewire-states-${process.pid}.sock`) : undefined;
  const { connection, socket, peer, wire } = await openConnection({ api, role, options, path });
  const journal = new Journal();
  const peerRole = role === 'server' ? 'client' : 'server';
  const actions = {
    ...API_ACTIONS[api](journal, connection),
    ...peerActions(journal, peer, peerRole, perMessageDeflate),
  };
  for (const step of steps) {
    if (!step.startsWith('wait')) actions[step]();
    else for (let turns = step === 'wait' ? 1 : 20; turns > 0; turns--) await nextTurn();
  }
  for (const step of ['windDown', 'peer reads', 'peer closes', 'peer sends FIN']) actions[step]();
  await until(() => journal.closes.length > 0 && peer.closed && journal.settlements.every(({ count }) => count > 0));
  await nextTurn();
  const isReleased = socket.closed;
  socket.destroy();
  peer.destroy();
  return { journal, isReleased, bytes: wire(), peerRole };
}

const label = (data) => `${data.toString('latin1', 0, 6)} (${data.length} bytes)`;

function judgeWire({ journal, bytes, peerRole }, compression) {
  const { events, ending } = model(bytes, { role: peerRole, compression });
  expect(ending.violation, 'what is wrong with the frames').toBeUndefined();
  const due = [...journal.sent];
  for (const { data } of events.filter(({ type }) => type === 'binary')) {
    while (due[0]?.mayBeLost && !due[0].data.equals(data)) due.shift();
    expect(due.shift()?.data.equals(data), `${label(data)} is the next that was sent`).toBe(true);
  }
  if (ending.type !== 'close') return false;
  const lost = due.filter(({ mayBeLost }) => !mayBeLost).map(({ data }) => label(data));
  expect(lost, 'messages that the close frame overtook').toEqual([]);
  let at = 0;
  while (parseFrame(bytes, at).opcode !== Opcode.close) at += parseFrame(bytes, at).size;
  expect(bytes.length - at - parseFrame(bytes, at).size, 'bytes after the close frame').toBe(0);
  return true;
}

function judgeEvents({ closes, surprises, settlements, received, peerSent }) {
  expect(closes, 'close events').toHaveLength(1);
  expect(surprises).toEqual([]);
  const unsettled = settlements.filter(({ count }) => count !== 1);
  expect(unsettled, 'what did not settle exactly once').toEqual([]);
  const due = closes[0].sawCloseFrame ? peerSent : peerSent.slice(0, received.length);
  expect(received.map(label), 'messages received').toEqual(due.map(label));
  expect(received.every((data, index) => data.equals(due[index]))).toBe(true);
}

describe.each(['ws', 'promise'])('the %s API', (api) => {
  test.each([false, true])('ends once and in order, with perMessageDeflate: %s', async (perMessageDeflate) => {
    const takeLiveTimers = watchTimers();
    const property = fc.asyncProperty(plans(api), async (plan) => {
      const outcome = await play(api, perMessageDeflate, plan);
      const timers = takeLiveTimers();
      judgeEvents(outcome.journal);
      const sentCloseFrame = judgeWire(outcome, perMessageDeflate);
      expect(outcome.isReleased, 'the socket is closed').toBe(true);
      expect(timers, 'timers left').toEqual([]);
      if (plan.steps.some((step) => /terminate|resets|FIN|bad frame/.test(step))) return;
      expect(sentCloseFrame && outcome.journal.closes[0].sawCloseFrame, 'the close was clean').toBe(true);
    });
    await fc.assert(property, runs(150));
  });
});

test('sends that wait behind a write that fails are each called back once', async () => {
  const steps = ['send a Blob', 'peer resets', 'send', 'send large'];
  const { journal } = await play('ws', false, { role: 'server', isUnix: false, isWatched: false, steps });
  expect(journal.settlements.map(({ count }) => count)).toEqual([1, 1, 1]);
});
