import http2 from 'node:http2';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { dial, WebSocketServer } from '../../src';
import { roundTrip, start } from '../server/support';
import { makeCertificate } from '../support/certificate';
import { launchChromium } from '../support/chromium';
import { listen } from '../support/peer';

const certificate = makeCertificate();
let browser;

beforeAll(async () => {
  browser = await launchChromium(['--ignore-certificate-errors']);
});
afterAll(() => browser?.close());

/** Echoes, but for two words that end the connection. */
function answer(peer, message) {
  if (message === 'close') return peer.close(4000, 'bye');
  return message === 'terminate' ? peer.terminate() : peer.send(message);
}

const APIS = {
  serve(server, allows) {
    return start({ server, authorize: allows, protocols: 'chat', perMessageDeflate: true }, async (connection) => {
      for await (const message of connection) await answer(connection, message);
    });
  },
  WebSocketServer(server, allows) {
    const options = { server, verifyClient: ({ req }) => allows(req), perMessageDeflate: true };
    new WebSocketServer(options).on('connection', (socket) => {
      socket.on('error', () => {}).on('message', (data, isBinary) => answer(socket, isBinary ? data : String(data)));
    });
  },
};

const PAGES = {
  request: (_request, response) => response.end('page'),
  stream: (stream) => stream.on('error', () => {}).end('page'),
};

/** Runs in the page. Sends a message, closes upon its echo, and tells all that happened. */
function converse([path, message]) {
  return new Promise((resolve) => {
    const noise = () => crypto.getRandomValues(new Uint8Array(65_536));
    const sent = typeof message === 'number' ? new Blob(Array.from({ length: message / 65_536 }, noise)) : message;
    const digest = async (data) =>
      `${new Uint8Array(await crypto.subtle.digest('SHA-256', await new Blob([data]).arrayBuffer()))}`;
    const socket = new WebSocket(`wss://${location.host}${path}`, 'chat');
    let isEchoed = false;
    socket.onopen = () => socket.send(sent);
    socket.onmessage = async ({ data }) => {
      isEchoed = (await digest(data)) === (await digest(sent));
      socket.close(1000);
    };
    socket.onclose = ({ code, reason, wasClean }) => {
      resolve({ isEchoed, code, reason, wasClean, protocol: socket.protocol, extensions: socket.extensions });
    };
  });
}

describe.each(Object.entries(APIS))('%s', (_api, attach) => {
  test.each(Object.keys(PAGES))("serves Chromium on the session of the program's %s handler", async (pages) => {
    const server = http2.createSecureServer({ ...certificate, allowHTTP1: true }).on(pages, PAGES[pages]);
    const requests = [];
    await attach(server, ({ httpVersion, method, url, socket }) => {
      requests.push({ httpVersion, method, port: socket.remotePort });
      return url !== '/refused';
    });
    let pagePort;
    server.once('stream', (stream) => {
      pagePort = stream.session.socket.remotePort;
    });
    const host = `127.0.0.1:${await listen(server)}`;
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(`https://${host}/`);
    const talk = (message, path = '/') => page.evaluate(converse, [path, message]);

    const echoed = { isEchoed: true, code: 1000, wasClean: true, protocol: 'chat' };
    expect(await talk('grüße')).toMatchObject({ ...echoed, extensions: expect.stringMatching(/^permessage-deflate/) });
    expect(await talk(4 << 20)).toMatchObject(echoed);
    expect(await talk('close')).toMatchObject({ code: 4000, reason: 'bye', wasClean: true });
    expect(await talk('terminate')).toMatchObject({ code: 1006, wasClean: false });
    expect(await talk('hello', '/refused')).toMatchObject({ code: 1006, isEchoed: false });
    expect(await talk('again')).toMatchObject(echoed);
    expect(await page.evaluate(async () => (await fetch('/more')).text())).toBe('page');
    expect(requests).toEqual(Array(6).fill({ httpVersion: '2.0', method: 'CONNECT', port: pagePort }));

    expect(await roundTrip(await dial(`wss://${host}`, { tls: { ca: certificate.cert } }))).toBe('hello');
    expect(requests.at(-1)).toMatchObject({ httpVersion: '1.1', method: 'GET' });
  });
});
