import { expect, test } from 'vitest';
import { isReplica } from '../../src/hub/redis/role';

test.each([
  ['a primary', { HELLO: { mode: 'standalone', role: 'master' } }, false],
  ['a replica under RESP3', { HELLO: { mode: 'standalone', role: 'replica' } }, true],
  ['a replica under RESP2', { HELLO: ['mode', 'standalone', 'role', 'replica'] }, true],
  ["a cluster's replica", { HELLO: ['mode', 'cluster', 'role', 'replica'] }, false],
  ['a replica without HELLO', { INFO: 'role:slave\r\ncluster_enabled:0\r\n' }, true],
  ["a cluster's replica without HELLO", { INFO: 'role:slave\r\ncluster_enabled:1\r\n' }, false],
  ['a server that refuses both commands', {}, false],
])('whether %s would swallow messages', async (_name, replies, expected) => {
  const call = (command) => (command in replies ? Promise.resolve(replies[command]) : Promise.reject(new Error('ERR')));
  expect(await isReplica({ call })).toBe(expected);
});
