import { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { constants, inflateRawSync } from 'node:zlib';
import { differential, differentialEach } from './harness';
import { event, turn } from './lab';
import { binary, COMPRESSED, close, deflate, encode, frame, hex, last, ping, pong, START, text } from './peer';

const NAME = 'permessage-deflate';

differential('extension.parse', async (ws, lab) => {
  const valid = ['a', 'a, b;c, a; d=1; d="2"', 'a ;\tb', 'a; b="\\c"', '__proto__; constructor'];
  const invalid = [
    '',
    ';',
    ',a',
    'a,',
    'a;',
    'a b',
    ' a',
    'a ',
    'a;b=',
    'a;=b',
    'a;b="c',
    'a;b=""',
    'a;b="c d"',
    'a;b="c"d',
    'é',
  ];
  for (const header of [...valid, ...invalid]) lab.attempt(`<${header}>`, () => ws.extension.parse(header));
});

differential('extension.format', async (ws, lab) => {
  for (const extensions of [{}, { a: {} }, { a: { b: true, c: [1, '2'] }, d: [{}, { e: 'f' }] }]) {
    lab.attempt('format', () => ws.extension.format(extensions));
  }
});

differential('subprotocol.parse', async (ws, lab) => {
  for (const header of ['a', 'a,b', 'a \t, b', '', 'a,', ',a', 'a,,b', ' a', 'a ', 'a b', 'a;b', 'a,a', 'a,a,b', 'é']) {
    lab.attempt(`<${header}>`, () => ws.subprotocol.parse(header));
  }
});

differential('Sender.frame', async (ws, lab) => {
  const generateMask = (mask) => mask.set([1, 2, 3, 4]);
  const forms = [
    { fin: true, opcode: 1 },
    { fin: false, opcode: 2, rsv1: true, readOnly: true },
    { fin: true, opcode: 2, mask: true, readOnly: true, generateMask },
  ];
  for (const options of forms) {
    for (const data of ['', 'é', Buffer.from('abcde'), Buffer.alloc(126), Buffer.alloc(65_536)]) {
      const list = ws.Sender.frame(data, options);
      lab.record('frame', Buffer.concat(list), options.mask ? 'masked' : list, data);
    }
  }
});

differential('Sender writes frames to any stream', async (ws, lab) => {
  const chunks = [];
  const sink = new Writable({ write: (chunk, _, done) => done(void chunks.push(Buffer.from(chunk))) });
  const sender = new ws.Sender(sink, {}, (mask) => mask.set([1, 2, 3, 4]));
  sender.send('a', { binary: false, fin: false, mask: false });
  sender.ping('b', false);
  sender.send(Buffer.from('c'), { binary: true, fin: true, mask: true });
  sender.pong(Buffer.from('d'), true);
  sender.sendFrame([hex('8101'), hex('65')]);
  lab.attempt('a long ping', () => sender.ping(Buffer.alloc(126), false));
  lab.attempt('a bad code', () => sender.close(1, undefined, false));
  await new Promise((resolve) => sender.close(1000, 'f', false, resolve));
  lab.record('written', Buffer.concat(chunks));
});

function negotiated(ws, options) {
  const extension = new ws.PerMessageDeflate(options);
  extension.accept([{}]);
  return extension;
}

differentialEach(
  'Receiver',
  {
    'without options': [[text('a'), binary('b', START), ping('c'), last('d'), pong(), close(1000, 'e')]],
    'on an empty close': [[close()]],
    'as a server': [[text('a', { masked: true }), text('b')], () => ({ isServer: true })],
    'with binaryType': [[binary('a', START), last('b'), close()], () => ({ binaryType: 'fragments' })],
    'with maxPayload': [[text('ab')], () => ({ maxPayload: 1 })],
    'with maxFragments': [[text('a', START), last('b')], () => ({ maxFragments: 1 })],
    'with skipUTF8Validation': [[text(hex('ff')), close()], () => ({ skipUTF8Validation: true })],
    'with one event at a time': [[text('a'), ping(), close()], () => ({ allowSynchronousEvents: false })],
    'with compression': [
      [text(deflate('a'), COMPRESSED), close()],
      (ws) => ({ extensions: { [NAME]: negotiated(ws) } }),
    ],
    'on a bad opcode': [[text('a'), frame(3)]],
  },
  async (ws, lab, [frames, options]) => {
    const receiver = new ws.Receiver(options?.(ws));
    lab.record('Writable', receiver instanceof Writable);
    for (const name of ['message', 'ping', 'pong', 'conclude', 'error', 'finish']) {
      receiver.on(name, (...args) => lab.record(name, ...args));
    }
    const over = Promise.race([event(receiver, 'finish'), event(receiver, 'error')]);
    receiver.write(Buffer.concat(frames.map(encode)));
    await over;
  },
);

differentialEach(
  'Receiver with maxBufferedChunks 3 and a payload in',
  { '3 chunks': 3, '4 chunks': 4 },
  async (ws, lab, count) => {
    const receiver = new ws.Receiver({ maxBufferedChunks: 3 });
    for (const name of ['message', 'error']) receiver.on(name, (...args) => lab.record(name, ...args));
    receiver.write(Buffer.of(0x82, count));
    for (let index = 0; index < count; index++) receiver.write(Buffer.of(index));
    await turn();
  },
);

differential('PerMessageDeflate offers and accepts', async (ws, lab) => {
  lab.record('name', ws.PerMessageDeflate.extensionName);
  const all = {
    serverNoContextTakeover: true,
    clientNoContextTakeover: true,
    serverMaxWindowBits: 10,
    clientMaxWindowBits: 11,
  };
  for (const options of [undefined, all, { clientMaxWindowBits: false }]) {
    lab.record('offer', { ...new ws.PerMessageDeflate(options).offer() });
  }
  for (const isServer of [true, false]) {
    for (const parameters of [
      '',
      '; server_max_window_bits=10; client_no_context_takeover',
      '; unknown',
      '; server_max_window_bits=7',
    ]) {
      const extension = new ws.PerMessageDeflate({ isServer });
      lab.record('params', extension.params);
      lab.attempt('accept', () => ({ ...extension.accept(ws.extension.parse(NAME + parameters)[NAME]) }));
      lab.record('params', { ...extension.params });
    }
  }
});

differential('PerMessageDeflate compresses and decompresses', async (ws, lab) => {
  const [client, server] = [negotiated(ws), negotiated(ws, { isServer: true, maxPayload: 100 })];
  const compress = promisify(client.compress).bind(client);
  const decompress = promisify(server.decompress).bind(server);
  const first = await compress(Buffer.from('hello'), true);
  lab.record(
    'by zlib',
    inflateRawSync(Buffer.concat([first, hex('0000ffff')]), { finishFlush: constants.Z_SYNC_FLUSH }),
  );
  lab.record('whole', await decompress(first, true));
  const parts = [];
  for (const fin of [false, true]) parts.push(await decompress(await compress(Buffer.from('hello'), fin), fin));
  lab.record('in parts', Buffer.concat(parts));
  lab.record('too large', await decompress(await compress(Buffer.alloc(101), true), true).catch((error) => error));
  lab.attempt('cleanup', () => [client.cleanup(), server.cleanup()]);
});
