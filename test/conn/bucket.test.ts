// The arithmetic of maxRate, on a clock that the test moves. max-rate.test.ts has it on real sockets.
import { expect, test } from 'vitest';
import { Bucket } from '../../src/conn/read/bucket';

/** A limit of 100 a second. */
function limited() {
  const bucket = new Bucket(100, 0, 0);
  let [time, deafTime] = [0, 0];
  return {
    listen: (milliseconds) => (time += milliseconds),
    pause(milliseconds) {
      time += milliseconds;
      deafTime += milliseconds;
    },
    send: (count) => bucket.take(count, time, deafTime),
    largestBurst() {
      let count = 0;
      while (bucket.take(1, time, deafTime)) count++;
      return count;
    },
  };
}

test('a quiet peer saves up one second’s worth, and the time in which this end was deaf', () => {
  const [heard, unheard] = [limited(), limited()];
  heard.listen(60_000);
  unheard.listen(60_000);
  unheard.pause(4000);
  expect([heard.largestBurst(), unheard.largestBurst()]).toEqual([100, 500]);
});

test.each([100, 110, 140, 200, 10_000])('a peer that makes 90 a second catches up over a link of %i', (link) => {
  const peer = limited();
  peer.pause(4000);
  let waiting = 360;
  for (let tenth = 0; tenth < 600; tenth++) {
    peer.listen(100);
    const count = Math.min(waiting + 9, link / 10);
    waiting += 9 - count;
    expect(peer.send(count)).toBe(true);
  }
  expect(waiting).toBe(0);
});

test('credit that a peer does not need runs down, so it does not add up over many pauses', () => {
  const peer = limited();
  for (let round = 0; round < 20; round++) {
    peer.pause(1000);
    peer.send(1);
    peer.listen(20_000);
    peer.send(1);
  }
  expect(peer.largestBurst()).toBe(99);
});

test('a link that stalls while the peer catches up costs it little of its credit', () => {
  const peer = limited();
  peer.pause(2000);
  peer.send(1);
  peer.listen(900);
  expect(peer.send(260)).toBe(true);
});

test('the largest number is no limit', () => {
  expect(new Bucket(Number.MAX_VALUE, 0, 0).take(1, 5000, 5000)).toBe(true);
});

test('deaf time is earned only once', () => {
  const peer = limited();
  const isAllowed = [peer.send(100)];
  for (const count of [300, 300, 301]) {
    peer.pause(3000);
    isAllowed.push(peer.send(count));
  }
  expect(isAllowed).toEqual([true, true, true, false]);
});
