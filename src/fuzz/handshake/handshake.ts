// Both sides of the opening handshake (RFC 6455 §4), with the target's side judged.
import { createHash, randomBytes } from 'node:crypto';
import { type Finding, must, rfc6455, rfc7692, withinTimeout } from '../finding';
import type { Link } from '../target/link';
import type { Target } from '../target/target';
import { encodeHead, type HttpHead, hasToken, header, list, readHead, withHeader } from './http-head';
import { type Agreement, agree, DEFLATE, extensionName, readDeflate, respond, settle } from './negotiation';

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

export interface Handshake {
  findings: Finding[];
  /** What the target sent, if anything. */
  head?: HttpHead;
  /** Set if there is no WebSocket connection: what happened instead. */
  refusal?: string;
  /** The status of a server's response. */
  status?: number;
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
  const why = link.error?.message ?? (link.ended ? 'it hung up' : `nothing came${withinTimeout(link.timeout)}`);
  return { findings: [], refusal: `no HTTP message (${why})` };
}

/** The query and the other headers stay out of reports, since they may hold credentials. */
function summary({ line, headers }: HttpHead): string[] {
  const shown = headers.filter(([name]) => /^(upgrade|connection|sec-websocket-(version|extensions))$/i.test(name));
  return [line.replace(/\?\S*/, ''), ...shown.map((pair) => pair.join(': '))];
}

function send(link: Link, head: HttpHead, { headChunks }: HandshakeOptions): Promise<void> {
  link.trace.add('sent', ...summary(head));
  return link.write(encodeHead(head), headChunks);
}

async function receive(link: Link): Promise<HttpHead | undefined> {
  const head = await readHead(link);
  if (head) link.trace.add('received', ...summary(head));
  return head;
}

async function request(link: Link, target: Target, options: HandshakeOptions): Promise<Handshake> {
  let sent = validRequest(target.path, randomBytes(16));
  for (const [name, value] of target.headers) sent = withHeader(sent, name, value);
  sent = withHeader(sent, EXTENSIONS, options.deflate);
  sent = options.edit?.(sent) ?? sent;
  await send(link, sent, options);

  const head = await receive(link);
  if (!head) return silence(link);
  if (!/^HTTP\/1\.1 101( |$)/.test(head.line)) {
    return { findings: [], head, refusal: `"${head.line.slice(0, 80)}"`, status: Number(head.line.split(' ')[1]) };
  }

  const section = rfc6455('4.2.2');
  const findings = judgeUpgradeHeaders(head, section);
  if (header(head, ACCEPT) !== acceptFor(header(sent, KEY))) {
    findings.push(must('wrong-accept', section, `sent a ${ACCEPT} that does not match the key`));
  }
  const protocol = header(head, PROTOCOL);
  if (protocol !== undefined && !list(sent, PROTOCOL).includes(protocol)) {
    findings.push(must('unoffered-protocol', section, `chose the subprotocol "${protocol}", which was not offered`));
  }
  const outcome = judgeExtensions(list(sent, EXTENSIONS), list(head, EXTENSIONS));
  return outcome && 'level' in outcome
    ? { findings: [...findings, outcome], head }
    : { findings, head, agreement: outcome };
}

function judgeExtensions(offers: string[], answers: string[]): Agreement | Finding | undefined {
  if (answers.length === 0) return undefined;
  const quoted = `It answered the extension offer "${offers.join(', ')}" with "${answers.join(', ')}"`;
  const isOffered = (name: string) => name === DEFLATE && offers.map(extensionName).includes(name);
  const stranger = answers.map(extensionName).find((name) => !isOffered(name));
  if (stranger !== undefined) {
    const why = `chose the extension "${stranger}", which was not offered or does not exist`;
    return must('unoffered-extension', rfc6455('9'), `${why}. ${quoted}`);
  }
  if (answers.length > 1) return must('repeated-extension', rfc7692('5'), `accepted compression twice. ${quoted}`);
  const outcome = settle(offers, answers[0]);
  return 'why' in outcome ? must(outcome.id, outcome.section, `${outcome.why}. ${quoted}`) : outcome;
}

async function answer(link: Link, options: HandshakeOptions): Promise<Handshake> {
  const head = await receive(link);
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
  await send(link, options.edit?.(sent) ?? sent, options);
  return { findings: judgeRequest(head), head, agreement: deflate ? agree(offers, deflate) : undefined };
}

function judgeUpgradeHeaders(head: HttpHead, section: string): Finding[] {
  return Object.entries({ Upgrade: 'websocket', Connection: 'Upgrade' })
    .filter(([name, token]) => !hasToken(head, name, token))
    .map(([name, token]) => must(`sent-no-${name.toLowerCase()}`, section, `sent no "${name}: ${token}"`));
}

function judgeRequest(head: HttpHead): Finding[] {
  const section = rfc6455('4.1');
  const findings = judgeUpgradeHeaders(head, section);
  const broke = (id: string, message: string) => findings.push(must(id, section, message));
  if (!/^GET \S+ HTTP\/1\.1$/.test(head.line)) broke('sent-wrong-request', 'the request is not an HTTP/1.1 GET');
  if (!header(head, 'Host')) broke('sent-no-host', 'sent no Host');
  if (header(head, VERSION) !== '13') broke('sent-wrong-version', `${VERSION} is not 13`);
  if (!/^[A-Za-z0-9+/]{22}==$/.test(header(head, KEY) ?? ''))
    broke('sent-wrong-key', `${KEY} is not 16 bytes in base64`);
  for (const offer of list(head, EXTENSIONS).filter((element) => extensionName(element) === DEFLATE)) {
    const problem = readDeflate(offer, 'offer');
    if (typeof problem === 'string') {
      findings.push(must('sent-invalid-offer', rfc7692('7.1'), `made the invalid offer "${offer}": ${problem}`));
    }
  }
  return findings;
}
