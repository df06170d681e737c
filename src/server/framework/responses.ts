// Makes the response object that an application gets with a request for a WebSocket.
import type { EventEmitter } from 'node:events';
import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerResponse, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { watchWaitingClient } from '../authorize';

/** A response that answers as any other does, until `accept` has it hand over its stream. */
export interface UpgradeResponse {
  readonly response: ServerResponse;
  /** Stops reading from the stream, and leaves on it all that the client has sent since its request. */
  stopReading(): void;
  /** From now on, ending the response leaves the stream open, provided that its status accepts the WebSocket. */
  keepStreamOpen(): void;
}

/** Throws if the socket still has to answer an earlier request. */
export function http1Response(
  server: EventEmitter,
  request: IncomingMessage,
  stream: Duplex,
  head: Buffer,
): UpgradeResponse {
  const socket = stream as Socket;
  const response = new (responseClassOf(server))(request);
  response.assignSocket(socket);
  // node:http has let go of this socket, so no further request can be read from it.
  response.shouldKeepAlive = false;

  let isAccepted = false;
  const onDrain = (): boolean => response.emit('drain');
  const onClose = (): unknown => request.destroy();
  // As for any request, the socket's timeout ends it unless the program listens for that.
  const onTimeout = (): void => {
    const heard = [response.emit('timeout', socket), server.emit('timeout', socket)];
    if (!heard.includes(true)) socket.destroy();
  };
  if (head.length > 0) socket.unshift(head);
  socket.on('drain', onDrain).on('close', onClose).on('timeout', onTimeout);
  let stopReading = watchWaitingClient(socket, () => socket.destroy());

  response.prependOnceListener('finish', () => {
    socket.off('drain', onDrain).off('close', onClose).off('timeout', onTimeout);
    response.detachSocket(socket);
    request.resume();
    process.nextTick(() => Object.assign(response, { destroyed: true }).emit('close'));
    stopReading();
    if (!isAccepted || response.statusCode !== 101) socket.resume().end(() => socket.destroy());
  });
  return {
    response,
    stopReading,
    keepStreamOpen() {
      isAccepted = true;
      // Middleware may hold the answer back, as to save a session, and the client may leave meanwhile.
      stopReading = watchWaitingClient(socket, () => stopReading());
    },
  };
}

/** node:http keeps the `ServerResponse` option of `createServer` under a symbol that it does not export. */
function responseClassOf(server: EventEmitter): typeof ServerResponse {
  const key = Object.getOwnPropertySymbols(server).find(({ description }) => description === 'ServerResponse');
  return (key && Reflect.get(server, key)) ?? ServerResponse;
}

type Method = (...args: unknown[]) => unknown;

export function http2Response(request: IncomingMessage, stream: ServerHttp2Stream): UpgradeResponse {
  const http2: typeof import('node:http2') = require('node:http2');
  const response: Http2ServerResponse = new http2.Http2ServerResponse(stream);
  // Routers know a WebSocket as a GET without a body. The data on the stream is frames, which only `accept` may read.
  Object.defineProperty(request, 'method', { value: 'GET', writable: true, configurable: true });
  request.removeAllListeners('pause').removeAllListeners('resume').push(null);

  let isAccepted = false;
  const isTunnel = (): boolean => isAccepted && response.statusCode === 200;
  // Middleware wraps these methods later, so its wrappers run first and ours run last.
  const methods = response as unknown as Record<'writeHead' | 'write' | 'end', Method>;
  const { writeHead, write, end } = methods;
  // Any 2xx would tell the client that its WebSocket is open (RFC 9113 §8.5), and it would read the page as frames.
  methods.writeHead = (status, ...rest) =>
    writeHead.call(response, isAccepted || Number(status) >= 300 ? status : 400, ...rest);
  methods.write = (...args) => isTunnel() || write.apply(response, args);
  methods.end = (...args) => {
    if (!isTunnel()) return end.apply(response, args);
    if (response.writableEnded) return response;
    Object.defineProperties(response, { writableEnded: { value: true }, finished: { value: true } });
    process.nextTick(() => {
      // node:http2 would emit both again when the stream closes.
      for (const event of ['finish', 'close']) {
        response.emit(event);
        response.removeAllListeners(event);
      }
    });
    return response;
  };
  return {
    response: response as unknown as ServerResponse,
    stopReading() {},
    keepStreamOpen() {
      isAccepted = true;
    },
  };
}
