import { rfc7692 } from '../finding';
import { DEFLATE } from '../handshake/negotiation';
import type { Role } from '../model/model';
import { RSV1 } from '../model/parse';
import { binary, type Compress, continuation, fragment, hex, ping, type RawFrame, text } from '../raw-frame';
import { CORRUPT_DEFLATE, letters, noise } from '../samples';
import { type Case, repeat, talk } from './case';

const PHRASE = text('the same words, the same words, and the same words again');

/** Data that repeats at many distances, so that a target which compresses with too large a window gives itself away. */
function repeats(compress: Compress): RawFrame[] {
  const blocks = [300, 1200, 5000, 20000].map((size) => noise(size, size));
  const far = binary(Buffer.concat(blocks.flatMap((block) => [block, block.subarray(0, 200)])));
  const near = binary(Buffer.alloc(2000, noise(100)));
  return [far, near, near, PHRASE, PHRASE].map((message) => compress(message));
}

function parameterMatrix(role: Role): string[][] {
  const [server, client] = ['server_no_context_takeover', 'client_no_context_takeover'];
  const takeovers = [[], [server], [client], [server, client]];
  const windows = (bits: number) => [`server_max_window_bits=${bits}`, `client_max_window_bits=${bits}`];
  return [
    ...takeovers.flatMap((takeover) => [takeover, ...[9, 12, 15].map((bits) => [...takeover, ...windows(bits)])]),
    ...[8, 9, 10, 11, 12, 13, 14, 15].flatMap((bits) => windows(bits).map((window) => [window])),
    ['server_max_window_bits="10"'],
    ...(role === 'server' ? [['client_max_window_bits']] : []),
  ];
}

export function compressionCases(role: Role): Case[] {
  const deflated = (name: string, section: string, frames: (compress: Compress) => RawFrame[], chunks?: number[]) =>
    talk(`compression: ${name}`, rfc7692(section), frames, { deflate: DEFLATE, chunks });
  return [
    ...parameterMatrix(role).map((parameters) =>
      talk(`compression: ${parameters.join('; ') || 'no parameters'}`, rfc7692('7.1'), repeats, {
        deflate: [DEFLATE, ...parameters].join('; '),
      }),
    ),
    deflated('an empty message', '7.2.3.6', (compress) => [compress(text()), compress(PHRASE)]),
    deflated('a plain message in between', '6', (compress) => [compress(PHRASE), text('plain'), compress(PHRASE)]),
    deflated('a stored block', '7.2.3.3', (compress) => [compress(PHRASE, 'stored')]),
    deflated('a block with BFINAL set', '7.2.3.4', (compress) => [compress(PHRASE, 'final')]),
    deflated('a message after BFINAL', '7.2.3.4', (compress) => [compress(PHRASE, 'final'), compress(PHRASE)]),
    deflated('two blocks in one message', '7.2.3.5', (compress) => [compress(PHRASE, 'two-blocks')]),
    deflated('one byte in each fragment', '6.2', (compress) => fragment(compress(PHRASE), repeat(50, 1))),
    deflated('one byte in each write', '6.2', (compress) => [compress(PHRASE), compress(PHRASE)], [1]),
    deflated('a ping between fragments', '6.2', (compress) =>
      fragment(compress(PHRASE), [5]).toSpliced(1, 0, ping('a')),
    ),
    deflated('large and small messages in order', '7.2.2', (compress) =>
      [text(letters(2 ** 20)), PHRASE, binary(noise(200_000)), PHRASE].map((message) => compress(message)),
    ),
    deflated('RSV1 on a ping', '6.1', () => [ping('', { rsv: RSV1 })]),
    deflated('RSV1 on a continuation', '6.1', (compress) =>
      fragment(compress(PHRASE), [5]).map((frame) => ({ ...frame, rsv: RSV1 })),
    ),
    deflated('RSV1 on the continuation of a plain message', '6.1', () => [
      text('a', { fin: false }),
      continuation(hex('00'), { rsv: RSV1 }),
    ]),
    deflated('RSV2 beside RSV1', '6', (compress) => [{ ...compress(PHRASE), rsv: RSV1 | 2 }]),
    deflated('text that inflates to invalid UTF-8', '6.2', (compress) => [compress(text(hex('61 ed a0 80')))]),
    ...Object.entries(CORRUPT_DEFLATE).map(([name, digits]) =>
      deflated(name, '7.2.2', () => [binary(hex(digits), { rsv: RSV1 })]),
    ),
  ];
}
