// Servers for the tests of dialing and upgrading. Each closes itself when its test ends.
import http from 'node:http';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { serve } from '../../src';
import { listen } from '../support/peer';

export async function echo(connection) {
  for await (const message of connection) await connection.send(message);
}

export async function roundTrip(connection, message = 'hello') {
  await connection.send(message);
  return connection.receive();
}

/** The reason that a promise rejects with. */
export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It should have failed')),
    (error) => error,
  );

export function deferred() {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}

export const never = () => new Promise(() => {});

/** `serve` on loopback. `requests` are those that it accepted, and `errors` what it reported. */
export async function start(options = {}, handler = echo) {
  const requests = [];
  const errors = [];
  const where = options.server ? {} : { host: '127.0.0.1', port: 0 };
  const service = await serve(
    { ...where, onError: (error) => errors.push(error), ...options },
    (connection, request) => {
      requests.push(request);
      return handler(connection, request);
    },
  );
  onTestFinished(() => service.close({ timeout: 0 }));
  const port = service.address()?.port;
  return { service, port, url: `${options.tls ? 'wss' : 'ws'}://127.0.0.1:${port}/`, requests, errors };
}

export async function httpServer(onRequest) {
  const server = http.createServer(onRequest);
  const port = await listen(server);
  return { server, port, url: `ws://127.0.0.1:${port}/` };
}

/** A TCP server that reads and, but for `onSocket`, says nothing. `heard` and `closed` tell of its first client. */
export async function tcpServer(onSocket = () => {}) {
  const heard = deferred();
  const closed = deferred();
  const server = net.createServer((socket) => {
    socket
      .on('error', () => {})
      .on('data', heard.resolve)
      .on('close', closed.resolve);
    onSocket(socket);
  });
  const port = await listen(server);
  return { port, url: `ws://127.0.0.1:${port}/`, heard: heard.promise, closed: closed.promise };
}

/** Values that would add the header X-Injected if they were written as they are. */
export const INJECTIONS = [
  'a\r\nX-Injected: 1',
  'a\nX-Injected: 1',
  'a\rX-Injected: 1',
  'a\0X-Injected: 1',
  'a\r\n\r\nX-Injected: 1',
];

/** Its characters become CR and LF where only their low bytes are kept. */
export const WIDE_INJECTION = 'a\u010d\u010aX-Injected: 1';
