// Both sides of the opening handshake (RFC 6455 §4), with the target's side judged.
import { createHash, randomBytes } from 'node:crypto';
import { type Finding, must, rfc6455, rfc7692, type Verdict } from '../finding';
import type { Link } from '../target/link';
import type { Target } from '../target/target';
import { encodeHead, type HttpHead, hasToken, header, list, readHead, withHeader } from './http-head';
import { type Agreement, agree, DEFLATE, extensionName, parseDeflate, respond } from './negotiation';

export const KEY = 'Sec-WebSocket-Key';
export const ACCEPT = 'Sec-WebSocket-Accept';
export const VERSION = 'Sec-WebSocket-Version';
export const PROTOCOL = 'Sec-WebSocket-Protocol';
export const EXTENSIONS = 'Sec-WebSocket-Extensions';

export interface HandshakeOptions {
  /** The permessage-deflate element to send: an offer to a server, a response to a client. */
  deflate?: string;
  /** Changes the kit's request or response before it is sent. */
  edit?(head: HttpHead): HttpHead;
  /** The sizes of the writes that carry it. */
  headChunks?: number[];
}

export interface Handshake extends Verdict {
  /** What the target sent, if anything. */
  head?: HttpHead;
  /** Set if there is no WebSocket connection: what happened instead. */
  refusal?: string;
  agreement?: Agreement;
}

export function shakeHands(link: Link, target: Target, options: HandshakeOptions = {}): Promise<Handshake> {
  return target.role === 'server' ? request(link, target, options) : answer(link, options);
}

/** RFC 6455 §4.2.2, step 5.4. */
function acceptFor(key = ''): string {
  return createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
}

export function validRequest(path: string, key: Uint8Array): HttpHead {
  return {
    line: `GET ${path} HTTP/1.1`,
    headers: [
      ['Host', 'localhost'],
      ['Upgrade', 'websocket'],
      ['Connection', 'Upgrade'],
      [KEY, Buffer.from(key).toString('base64')],
      [VERSION, '13'],
    ],
  };
}

function silence(link: Link): Handshake {
  const why = link.error?.message ?? (link.ended ? 'it hung up' : `nothing in ${link.timeout} ms`);
  return { findings: [], refusal: `no HTTP message (${why})` };
}

async function request(link: Link, target: Target, options: HandshakeOptions): Promise<Handshake> {
  let sent = validRequest(target.path, randomBytes(16));
  for (const [name, value] of target.headers) sent = withHeader(sent, name, value);
  sent = withHeader(sent, EXTENSIONS, options.deflate);
  sent = options.edit?.(sent) ?? sent;
  await link.write(encodeHead(sent), options.headChunks);

  const head = await readHead(link);
  if (!head) return silence(link);
  if (!/^HTTP\/1\.1 101( |$)/.test(head.line)) return { findings: [], head, refusal: `"${head.line.slice(0, 80)}"` };

  const findings = judgeUpgradeHeaders(head, rfc6455('4.2.2'));
  if (header(head, ACCEPT) !== acceptFor(header(sent, KEY))) {
    findings.push(must(rfc6455('4.2.2'), `${ACCEPT} does not match the key`));
  }
  const protocol = header(head, PROTOCOL);
  if (protocol !== undefined && !list(sent, PROTOCOL).includes(protocol)) {
    findings.push(must(rfc6455('4.2.2'), `chose the subprotocol "${protocol}", which was not offered`));
  }
  const extensions = list(head, EXTENSIONS);
  const agreement = extensions.length === 1 ? agree(list(sent, EXTENSIONS), extensions[0]) : undefined;
  if (extensions.length > 0 && !agreement) {
    const section = extensionName(extensions[0]) === DEFLATE ? rfc7692('7.1') : rfc6455('9.1');
    const offer = header(sent, EXTENSIONS) ?? '';
    findings.push(must(section, `answered the extension offer "${offer}" with "${extensions.join(', ')}"`));
  }
  return { findings, head, agreement };
}

async function answer(link: Link, options: HandshakeOptions): Promise<Handshake> {
  const head = await readHead(link);
  if (!head) return silence(link);
  const offers = list(head, EXTENSIONS);
  const deflate = options.deflate && respond(offers, options.deflate);

  let sent: HttpHead = {
    line: 'HTTP/1.1 101 Switching Protocols',
    headers: [
      ['Upgrade', 'websocket'],
      ['Connection', 'Upgrade'],
      [ACCEPT, acceptFor(header(head, KEY))],
    ],
  };
  sent = withHeader(withHeader(sent, PROTOCOL, list(head, PROTOCOL)[0]), EXTENSIONS, deflate);
  await link.write(encodeHead(options.edit?.(sent) ?? sent), options.headChunks);
  return { findings: judgeRequest(head), head, agreement: deflate ? agree(offers, deflate) : undefined };
}

function judgeUpgradeHeaders(head: HttpHead, section: string): Finding[] {
  const findings: Finding[] = [];
  if (!hasToken(head, 'Upgrade', 'websocket')) findings.push(must(section, 'sent no "Upgrade: websocket"'));
  if (!hasToken(head, 'Connection', 'upgrade')) findings.push(must(section, 'sent no "Connection: Upgrade"'));
  return findings;
}

function judgeRequest(head: HttpHead): Finding[] {
  const section = rfc6455('4.1');
  const findings = judgeUpgradeHeaders(head, section);
  if (!/^GET \S+ HTTP\/1\.1$/.test(head.line)) findings.push(must(section, 'the request is not an HTTP/1.1 GET'));
  if (!header(head, 'Host')) findings.push(must(section, 'sent no Host'));
  if (header(head, VERSION) !== '13') findings.push(must(section, `${VERSION} is not 13`));
  if (!/^[A-Za-z0-9+/]{22}==$/.test(header(head, KEY) ?? '')) {
    findings.push(must(section, `${KEY} is not 16 bytes in base64`));
  }
  for (const offer of list(head, EXTENSIONS)) {
    if (extensionName(offer) === DEFLATE && !parseDeflate(offer, 'offer')) {
      findings.push(must(rfc7692('7.1'), `made the invalid offer "${offer}"`));
    }
  }
  return findings;
}
