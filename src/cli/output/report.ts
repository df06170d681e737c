// Formats a measurement as the report that stat prints.
import { STATUS_CODES } from 'node:http';
import type { CloseInfo } from '../../conn/errors';
import type { Certificate, TlsDetails } from '../../probe/certificates';
import type { Measurement } from '../../probe/measurement';
import type { Statistics } from '../../probe/statistics';
import type { Phase } from '../../probe/timings';
import type { Message } from '../../promise/receive/receiving';
import { withoutSecrets } from './json';
import { binaryPreview } from './messages';
import { bold, dim, type Line, type Span, styled } from './output';
import { timeline } from './timeline';
import { counted, figure, hostAndPort, size } from './units';
import { wrap } from './wrap';

const DAY = 86_400_000;
const EXPIRY_WARNING_DAYS = 14;
const LABEL_WIDTH = 13;
/** A longer reply would push the timeline off the screen. */
const REPLY_LINES = 10;
const REPLY_CHARACTERS = 600;

export interface ReportOptions {
  verbosity: number;
  width: number;
  failed?: Phase;
}

export function report(measurement: Measurement, { verbosity, width, failed }: ReportOptions): Line[] {
  const { tls, reply, roundTrips } = measurement;
  const sections = [
    connectionLines(measurement, verbosity, width),
    ...(verbosity > 1 && tls ? tls.certificates.map((one, index) => certificateLines(one, index, width)) : []),
    ...(verbosity > 0 ? headerSections(measurement) : []),
    timeline(measurement, width, failed),
    ...(roundTrips && roundTrips.count > 1 ? [statisticsTable(roundTrips)] : []),
    ...(reply === undefined ? [] : [replyLines(reply, verbosity)]),
  ];
  return sections.flatMap((lines, index) => (index === 0 ? lines : [[], ...lines]));
}

export function describeClose({ code, reason, clean }: CloseInfo): string {
  return `${code}${reason && ` "${reason}"`}${clean ? '' : ', without a closing handshake'}`;
}

function field(label: string, ...value: Span[]): Line {
  return [dim(`  ${label}`.padEnd(LABEL_WIDTH + 2)), ...value];
}

function wrappedField(label: string, value: string, width: number): Line[] {
  return wrap(value, Math.max(width - LABEL_WIDTH - 3, 20)).map((row, at) => field(at === 0 ? label : '', row));
}

function connectionLines(measurement: Measurement, verbosity: number, width: number): Line[] {
  const { url, redirectedFrom, remoteAddress, localAddress, protocol, tls, close } = measurement;
  const lines = [[bold(url)], ...redirectedFrom.map((earlier) => field('Reached via', earlier))];
  if (remoteAddress) {
    const local = verbosity > 0 && localAddress ? [dim(` from ${hostAndPort(localAddress)}`)] : [];
    lines.push(field('Address', hostAndPort(remoteAddress), ...local));
  }
  if (tls) lines.push(field('TLS', `${tls.version}, ${tls.cipher}`), ...trustLines(tls));
  if (protocol) lines.push(field('Subprotocol', protocol));
  if (measurement.extensions !== undefined && 'sec-websocket-extensions' in measurement.requestHeaders) {
    lines.push(...wrappedField('Compression', measurement.extensions || 'declined by the server', width));
  }
  if (close && (!close.clean || close.code !== 1000))
    lines.push(field('Closed', styled('yellow', describeClose(close))));
  return lines;
}

function trustLines({ certificates: [own], authorizationError }: TlsDetails): Line[] {
  return [
    ...(own ? [field('Certificate', `${own.subject || own.names[0] || 'no subject'}, `, expiry(own))] : []),
    ...(authorizationError ? [field('', styled('yellow', `not trusted: ${authorizationError}`))] : []),
  ];
}

function expiry({ validTo }: Certificate): Span {
  const left = Date.parse(validTo) - Date.now();
  const days = Math.floor(Math.abs(left) / DAY);
  const span = days === 0 ? 'less than a day' : counted(days, 'day');
  if (left < 0) return styled('red', `expired ${span} ago`);
  return styled(days < EXPIRY_WARNING_DAYS ? 'yellow' : 'green', `expires in ${span}`);
}

function certificateLines(certificate: Certificate, index: number, width: number): Line[] {
  const { subject, issuer, names, validFrom, validTo } = certificate;
  const date = (iso: string): string => iso.replace('T', ' ').replace(/:\d\d\.\d+Z$/, '');
  return [
    [bold(`Certificate ${index + 1}`)],
    ...wrappedField('Subject', subject, width),
    ...wrappedField('Issuer', issuer, width),
    ...wrappedField('Names', names.join(', '), width),
    field('Valid', `${date(validFrom)} to ${date(validTo)} UTC`),
    field('Algorithms', `${certificate.publicKeyAlgorithm} key, signed with ${certificate.signatureAlgorithm}`),
    field('Serial', certificate.serialNumber),
    field('SHA-256', certificate.fingerprint256.replaceAll(':', '').toLowerCase()),
  ];
}

function headerSections({ requestHeaders, responseHeaders, status = 0 }: Measurement): Line[][] {
  const lines = (headers: Record<string, string | string[] | undefined>): Line[] =>
    Object.entries(headers).flatMap(([name, values = []]) => [values].flat().map((one) => [dim(`  ${name}: `), one]));
  const request = [[bold('Request')], ...lines(withoutSecrets(requestHeaders))];
  if (!responseHeaders) return [request];
  return [request, [[bold('Response'), ` ${status} ${STATUS_CODES[status] ?? ''}`], ...lines(responseHeaders)]];
}

function statisticsTable({ count, ...times }: Statistics): Line[] {
  const row = (cells: string[]): string => cells.map((cell) => cell.padStart(9)).join('');
  return [
    [bold(counted(count, 'round trip')), dim(' in ms; the timeline shows their mean')],
    [dim(row(Object.keys(times)))],
    [row(Object.values(times).map(figure))],
  ];
}

function replyLines(reply: Message, verbosity: number): Line[] {
  const heading = [bold('Reply'), dim(` ${size(Buffer.byteLength(reply))}`)];
  if (typeof reply !== 'string') return [heading, [`  ${binaryPreview(reply)}`]];
  const whole = reply.replace(/\r?\n$/, '');
  const shown = verbosity > 0 ? whole : whole.slice(0, REPLY_CHARACTERS).split('\n', REPLY_LINES).join('\n');
  const rest = shown.length < whole.length ? [[dim('  … (-v or -q prints all of it)')]] : [];
  return [heading, ...shown.split(/\r?\n/).map((line) => [`  ${line}`]), ...rest];
}
