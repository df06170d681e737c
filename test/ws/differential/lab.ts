// What a scenario works with: a trace, and servers, clients and raw peers that are cleaned up after it.
import { mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { makeCertificate } from '../../support/certificate';
import { needsPosix } from '../../support/platform';
import { close, Peer, upgradeRequest, upgradeResponse } from './peer';
import { show } from './show';

export const HOST = '127.0.0.1';
export const CERTIFICATE = makeCertificate();
export const ignore = () => {};

/** The arguments of the next `name` event. Unlike `events.once`, it is not upset by an 'error'. */
export const event = (emitter, name) => new Promise((resolve) => emitter.once(name, (...args) => resolve(args)));
export const turn = () => new Promise(setImmediate);

export class Lab {
  /** Lines by track. Order counts within a track only, so things that may race go on different tracks. */
  trace = {};
  #ws;
  #cleanups = [];
  #aliases = new Map();

  constructor(ws) {
    this.#ws = ws;
  }

  track(name) {
    return (label, ...values) => {
      let line = [label, ...values.map(show)].join(' ');
      for (const [pattern, alias] of this.#aliases) line = line.replaceAll(pattern, alias);
      line = line.replace(/(sec-websocket-key: )[\w+/]{22}==/gi, '$1<key>').replace(/Date: [^\\]+/, 'Date: <now>');
      this.trace[name] ??= [];
      this.trace[name].push(line);
    };
  }

  record = this.track('main');

  /** Records what `action` returns or throws. */
  attempt(label, action) {
    try {
      this.record(`${label} returns`, action());
    } catch (error) {
      this.record(`${label} throws`, error);
    }
  }

  /** A callback that records its calls on a track of its own; `called` resolves at the first. */
  callback(track) {
    let resolve;
    const called = new Promise((done) => (resolve = done));
    const callback = (error, ...rest) => resolve(this.track(track)('called', error ?? 'no error', ...rest));
    return Object.assign(callback, { called });
  }

  defer(cleanup) {
    this.#cleanups.push(cleanup);
  }

  dispose() {
    for (const cleanup of this.#cleanups.reverse()) cleanup();
  }

  /** Records a WebSocket's events, each with the state it finds. Resolves at 'close'. */
  watch(socket, track = 'socket') {
    for (const name of ['open', 'message', 'ping', 'pong', 'error', 'close']) {
      socket.on(name, (...args) => this.track(track)(`${name} in state ${socket.readyState}`, ...args));
    }
    this.defer(() => socket.terminate());
    return event(socket, 'close');
  }

  socketPath() {
    needsPosix('Unix sockets');
    const directory = mkdtempSync(join(tmpdir(), 'fw-'));
    this.#aliases.set(directory, `<directory ${this.#aliases.size}>`);
    this.defer(() => rmSync(directory, { recursive: true, force: true }));
    return join(directory, 's');
  }

  #adopt(server, scheme) {
    this.defer(() => server.close(ignore));
    const { port } = server.address();
    if (port === undefined) return { url: `ws+unix:${server.address()}:` };
    this.#aliases.set(new RegExp(`\\b${port}\\b`, 'g'), `<port ${this.#aliases.size}>`);
    return { port, url: `${scheme}://${HOST}:${port}` };
  }

  /** Starts one of Node's servers, on a free port or on a Unix socket. */
  async listen(server, { secure = false, unix = false } = {}) {
    server.on('connection', (socket) => this.defer(() => socket.destroy()));
    await event(server.listen(unix ? this.socketPath() : { port: 0, host: HOST }), 'listening');
    return { server, ...this.#adopt(server, secure ? 'wss' : 'ws') };
  }

  httpServer(kind = {}) {
    return this.listen(kind.secure ? https.createServer(CERTIFICATE) : http.createServer(), kind);
  }

  /** The library's server, on a port of its own. */
  async server(options) {
    const wss = new this.#ws.WebSocketServer({ port: 0, host: HOST, ...options });
    wss.on('error', (error) => this.track('wss')('error', error));
    wss.on('connection', (socket) => socket.on('error', ignore));
    await event(wss, 'listening');
    return { wss, ...this.#adopt(wss, 'ws') };
  }

  /** The library's client, watched. */
  client(...args) {
    const socket = new this.#ws.WebSocket(...args);
    return { socket, closed: this.watch(socket, 'client') };
  }

  /** A raw server that calls `respond(peer, request)` for each request. */
  rawServer(respond, kind = {}) {
    const accept = async (socket) => {
      const peer = new Peer(socket, { masks: false, record: this.track('wire') });
      respond(peer, await peer.head());
    };
    const server = kind.secure ? tls.createServer({ ...CERTIFICATE, ...kind.tls }, accept) : net.createServer(accept);
    return this.listen(server, kind);
  }

  /** A raw server that records each request, accepts it with `headers` and starts to close. */
  acceptingServer(headers, kind) {
    return this.rawServer((peer, request) => {
      this.track('requests')('request', request);
      peer.socket.write(upgradeResponse(request, headers));
      peer.send(close());
    }, kind);
  }

  rawClient(port, request = upgradeRequest()) {
    const socket = net.connect({ port, host: HOST, noDelay: true });
    this.defer(() => socket.destroy());
    socket.write(request);
    return new Peer(socket, { masks: true, record: this.track('wire') });
  }

  /** Sends a raw request, and records the response with its body. */
  async ask(port, request) {
    const peer = this.rawClient(port, request);
    const head = await peer.head();
    if (!head.startsWith('HTTP/1.1 101')) await peer.closed;
    this.track('responses')('response', head, head.startsWith('HTTP/1.1 101') ? '' : peer.rest.toString());
    return peer;
  }

  /**
   * An open, watched socket of the library in `role`, whose far end is a raw peer that sent `headers`.
   * `closed` resolves when both ends are gone, and `finish` closes from the library's side first.
   */
  async open(role, options, headers, Client = this.#ws.WebSocket) {
    const {
      socket,
      peer,
      closed: socketClosed,
    } = await (role === 'server' ? this.#accept : this.#dial).call(this, options, headers, Client);
    const closed = Promise.all([socketClosed, peer.closed]);
    const finish = () => {
      socket.close(1000);
      return closed;
    };
    return { socket, peer, closed, finish };
  }

  async #accept(options, headers) {
    const { wss, port } = await this.server(options);
    const peer = this.rawClient(port, upgradeRequest(headers));
    const [socket] = await event(wss, 'connection');
    const closed = this.watch(socket);
    await peer.head();
    return { socket, peer, closed };
  }

  async #dial(options, headers, Client) {
    let peer;
    const { url } = await this.rawServer((accepted, request) => {
      peer = accepted;
      peer.socket.setNoDelay().write(upgradeResponse(request, headers));
    });
    const socket = new Client(url, options);
    const closed = this.watch(socket);
    await event(socket, 'open');
    return { socket, peer, closed };
  }
}
