// The program behind soak.long.test.ts: node --expose-gc soak.ts SEED WAVES. It prints a report as JSON.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import ws from 'ws';
import framewire from '../../dist/index.js';
import { makeCertificate } from '../support/certificate';
import { randomSource } from './random-input';

const [seed, waves] = process.argv.slice(2).map(Number);
const CONNECTIONS = 240;
const MESSAGES = 40;
const SIZES = [8, 8, 8, 60, 60, 250, 250, 4090, 16_380, 65_530];
const BROADCAST = 0xffff;
const HABITS = ['plain', 'throw', 'keep', 'transfer', 'change', 'pause'];

const faults = [];
const counts = { echoes: 0, broadcasts: 0, thrown: 0, kept: 0, stalls: 0, resets: 0 };
const check = (isRight, what) => isRight || faults.length > 20 || faults.push(what);
process.on('uncaughtException', (error) => (error.message === 'planned' ? counts.thrown++ : check(false, error.stack)));

/** ASCII that names its sender and its number, so that any misplaced byte shows. */
function messageOf(id, number) {
  const random = randomSource(seed, id * 100_000 + number);
  const size =
    id === BROADCAST ? 16 + random(600) : 8 + (random(200) === 0 ? 400_000 : random.pick(SIZES)) + random(12);
  return Buffer.alloc(size, `${id} ${number} ${random(1e9)} `);
}

const hub = new framewire.Hub();
const looped = new Set();
const kept = [];
let broadcasts = 0;

/** One message through the hub, or through a plain loop of sends for those that are not in it. */
function broadcast() {
  const data = messageOf(BROADCAST, broadcasts++);
  hub.publish('all', data);
  for (const socket of looped) socket.send(broadcasts % 2 ? data : String(data));
}

/** What a server does with each message of one connection. `send` takes a copy of its own, or a string. */
function handlerFor(url, send) {
  const [id, habit] = url.slice(1).split('/');
  let number = 0;
  return (data) => {
    const expected = messageOf(Number(id), number++);
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    check(bytes.equals(expected), `message ${number} of ${id} arrived wrong`);
    check(bytes !== data || data.buffer.byteLength === data.length, `message ${number} of ${id} shares its memory`);
    const sent = send(habit === 'plain' || (habit === 'change' && data.length < 60_000) ? data : expected);
    if (randomSource(seed, Number(id) * 100 + number)(60) === 0) broadcast();
    if (bytes === data && habit === 'transfer') structuredClone(data.buffer, { transfer: [data.buffer] });
    if (habit === 'change' && data.length < 60_000) bytes.fill(0);
    if (habit === 'keep' && data.length < 1000) kept.push([bytes, Number(id), number - 1]);
    return { sent, habit };
  };
}

function serveWsApi(socket, { url }) {
  const handle = handlerFor(url, (data) => socket.send(data, data.length % 2 ? () => {} : undefined));
  if (url.length % 2) hub.subscribe(socket, 'all');
  else looped.add(socket.on('close', () => looped.delete(socket)));
  socket.on('message', (data) => {
    const { habit } = handle(data);
    if (habit === 'throw') throw new Error('planned');
    if (habit !== 'pause') return;
    socket.pause();
    setImmediate(() => socket.resume());
  });
}

async function servePromiseApi(conn) {
  const handle = handlerFor(conn.url, (data) => conn.send(data));
  hub.subscribe(conn, 'all');
  try {
    for await (const data of conn) {
      const { sent, habit } = handle(data);
      await sent;
      if (habit === 'pause') await nextTurn();
    }
  } catch (error) {
    check(error.name === 'ConnectionClosedError', error.stack);
  }
}

const certificate = makeCertificate();

async function listen(isSecure, isPromiseApi) {
  const server = isSecure ? https.createServer(certificate) : http.createServer();
  if (isPromiseApi) await framewire.serve({ server, perMessageDeflate: true }, servePromiseApi);
  else new framewire.WebSocketServer({ server, perMessageDeflate: true }).on('connection', serveWsApi);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `${isSecure ? 'wss' : 'ws'}://127.0.0.1:${server.address().port}`;
}

/** Resolves once the connection has closed. `halfway` settles when all have come that far. */
async function talk(id, urls, halfway) {
  const random = randomSource(seed, -id - 2);
  const { WebSocket } = random.pick([ws, framewire]);
  const fate = random.pick(['close', 'close', 'close', 'stall', 'reset']);
  const options = { ca: certificate.cert, perMessageDeflate: random(3) === 0 };
  const socket = new WebSocket(`${random.pick(urls)}/${id}/${random.pick(HABITS)}`, options);
  let [sent, echoed, lastBroadcast] = [0, 0, undefined];
  const sendNext = () => {
    const data = messageOf(id, sent++);
    const cut = random(4) === 0 ? random(data.length) : 0;
    const binary = random(2) === 0;
    if (cut > 0) socket.send(data.subarray(0, cut), { binary, fin: false });
    socket.send(data.subarray(cut), { binary });
    if (random(10) === 0) socket.ping();
  };
  socket.on('error', (error) => check(false, `${id}: ${error.stack}`));
  socket.on('open', () => {
    for (let count = 1 + random(8); count > 0; count--) sendNext();
  });
  socket.on('message', (data) => {
    const [sender, number] = data.toString('latin1', 0, 16).split(' ').map(Number);
    if (sender === BROADCAST) {
      check(
        number === (lastBroadcast ?? number - 1) + 1 && data.equals(messageOf(BROADCAST, number)),
        `${id} got a wrong broadcast`,
      );
      lastBroadcast = number;
      counts.broadcasts++;
      return;
    }
    check(data.equals(messageOf(id, echoed++)), `echo ${echoed} of ${id} is wrong`);
    counts.echoes++;
    if (sent < MESSAGES) sendNext();
    if (echoed === MESSAGES) socket.close(1000);
    if (echoed !== MESSAGES / 2) return;
    halfway.arrive();
    if (fate === 'reset') {
      counts.resets++;
      socket.terminate();
    } else if (fate === 'stall') {
      counts.stalls++;
      socket.pause();
      halfway.measured.then(() => socket.resume());
    }
  });
  const code = await new Promise((resolve) => socket.on('close', resolve));
  if (echoed < MESSAGES / 2) halfway.arrive();
  check(fate === 'reset' || (code === 1000 && echoed === MESSAGES), `${id} closed with ${code} after ${echoed} echoes`);
}

async function held() {
  for (let round = 0; round < 2; round++) await nextTurn(gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function main() {
  const urls = await Promise.all(
    [false, true].flatMap((isSecure) => [listen(isSecure, false), listen(isSecure, true)]),
  );
  const before = await held();
  let mostHeld = 0;
  for (let wave = 0; wave < waves; wave++) {
    let toArrive = CONNECTIONS;
    const halfway = {};
    const arrived = new Promise((resolve) => (halfway.arrive = () => --toArrive === 0 && resolve()));
    halfway.measured = arrived.then(async () => (mostHeld = Math.max(mostHeld, (await held()) - before)));
    await Promise.all(
      Array.from({ length: CONNECTIONS }, (_, index) => talk((wave * CONNECTIONS + index) % BROADCAST, urls, halfway)),
    );
    counts.kept += kept.length;
    for (const [bytes, id, number] of kept.splice(0))
      check(bytes.equals(messageOf(id, number)), `a kept message of ${id} changed`);
  }
  // Spare write buffers are let go a few seconds after a burst.
  let heldAtEnd = Infinity;
  for (let tries = 0; tries < 20 && heldAtEnd > 8 << 20; tries++) heldAtEnd = (await sleep(250).then(held)) - before;
  process.stdout.write(JSON.stringify({ faults, counts, mostHeld, heldAtEnd }), () => process.exit());
}

main();
