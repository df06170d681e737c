// Reads the head of an HTTP/1.1 response, RFC 9112 §2 to §5.
import http, { type IncomingHttpHeaders } from 'node:http';
import { isToken } from '../../handshake/tokens';

export interface ParserOptions {
  /** The most bytes in the head of a response. Default: `http.maxHeaderSize`, which is 16 KiB unless a flag changes it. */
  maxHeaderSize?: number | undefined;
  /** Accepts a response that breaks HTTP's grammar, as with lines that end in LF alone. Default false. */
  insecureHTTPParser?: boolean | undefined;
}

export interface ParsedHead {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  /** The bytes that were read beyond the head. */
  readonly rest: Buffer;
}

const LF = 0x0a;
const CR = 0x0d;
const STATUS_LINE = /^HTTP\/\d\.\d +([1-9]\d\d)(?: |$)/;
const FIELD_LINE = /^([^:]*):[ \t]*(.*[^ \t])?[ \t]*$/s;
/** RFC 9110 §5.5 */
const FIELD_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** These are not lists, so a repeat is dropped rather than joined, as node:http does. */
const SINGLE_VALUED = [
  ...['age', 'authorization', 'content-length', 'content-type', 'etag', 'expires', 'from', 'host', 'if-modified-since'],
  ...['if-unmodified-since', 'last-modified', 'location', 'max-forwards', 'proxy-authorization', 'referer'],
  ...['retry-after', 'server', 'user-agent'],
];

/** The codes are those of Node's own parser, which programs already look for. */
function parseError(code: string, what: string): Error {
  return Object.assign(new Error(`Parse Error: ${what}`), { code });
}

function isLenientByFlag(): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS].join(' ').includes('--insecure-http-parser');
}

export class HeadParser {
  readonly #maxSize: number;
  readonly #isLenient: boolean;
  #size = 0;
  #line = '';
  #statusCode: number | undefined;
  #fieldLines: string[] = [];

  constructor({ maxHeaderSize, insecureHTTPParser }: ParserOptions) {
    this.#maxSize = maxHeaderSize || http.maxHeaderSize;
    this.#isLenient = insecureHTTPParser ?? isLenientByFlag();
  }

  /** Returns the head of the final response once that is complete. Throws as soon as the input cannot be one. */
  read(chunk: Buffer): ParsedHead | undefined {
    for (let start = 0, end = 0; start < chunk.length; start = end) {
      // Line breaks before a response are passed over, as node:http does.
      if (this.#statusCode === undefined && this.#line === '' && (chunk[start] === CR || chunk[start] === LF)) {
        this.#count(1);
        end = start + 1;
        continue;
      }
      end = chunk.indexOf(LF, start) + 1 || chunk.length;
      this.#append(chunk.subarray(start, end));
      if (chunk[end - 1] !== LF) break;
      const line = this.#takeLine();
      const statusCode = this.#statusCode;
      if (statusCode === undefined) this.#readStatusLine(line);
      else if (line !== '') this.#addFieldLine(line);
      else if (statusCode >= 200 || statusCode === 101) {
        return { statusCode, headers: this.#headers(), rest: chunk.subarray(end) };
      } else this.#skipInterimResponse();
    }
    return undefined;
  }

  #count(size: number): void {
    this.#size += size;
    if (this.#size > this.#maxSize) {
      throw parseError('HPE_HEADER_OVERFLOW', `The headers are larger than maxHeaderSize (${this.#maxSize} bytes)`);
    }
  }

  #append(bytes: Buffer): void {
    this.#count(bytes.length);
    const isStartOfResponse = this.#statusCode === undefined && this.#line.length < 'HTTP/'.length;
    this.#line += bytes.toString('latin1');
    // A server of another protocol may never send a line break.
    if (isStartOfResponse && !'HTTP/'.startsWith(this.#line.slice(0, 5))) {
      throw parseError('HPE_INVALID_CONSTANT', 'Expected HTTP/');
    }
  }

  #takeLine(): string {
    const line = this.#line;
    this.#line = '';
    if (line.endsWith('\r\n')) return line.slice(0, -2);
    if (this.#isLenient) return line.slice(0, -1);
    throw parseError('HPE_CR_EXPECTED', 'A line ends in LF alone, which only insecureHTTPParser accepts');
  }

  #readStatusLine(line: string): void {
    const status = STATUS_LINE.exec(line);
    if (!status) throw parseError('HPE_INVALID_STATUS', 'The status line is not valid');
    this.#statusCode = Number(status[1]);
  }

  #addFieldLine(line: string): void {
    // As in node:http, the limit is on names and values. Every line still counts for something.
    this.#size -= Math.min(': \r\n'.length, line.length);
    // §5.2: a line that starts with a space continues the one before it.
    const isFolded = /^[ \t]/.test(line) && this.#fieldLines.length > 0;
    this.#fieldLines.push(isFolded ? `${this.#fieldLines.pop()} ${line.replace(/^[ \t]+/, '')}` : line);
  }

  /** RFC 9110 §15.2: any number of 1xx responses may come before the final one. */
  #skipInterimResponse(): void {
    this.#size = 0;
    this.#statusCode = undefined;
    this.#fieldLines = [];
  }

  #headers(): IncomingHttpHeaders {
    const fields = new Map<string, string[]>();
    for (const line of this.#fieldLines) {
      const [, name = '', value = ''] = FIELD_LINE.exec(line) ?? [];
      if (!this.#isLenient && !(isToken(name) && FIELD_VALUE.test(value))) {
        throw parseError('HPE_INVALID_HEADER_TOKEN', 'A header is malformed, which only insecureHTTPParser accepts');
      }
      const key = name.trim().toLowerCase();
      if (fields.has(key)) fields.get(key)?.push(value);
      else if (key !== '') fields.set(key, [value]);
    }
    return Object.fromEntries([...fields].map(([name, values]) => [name, combine(name, values)]));
  }
}

/** RFC 9110 §5.3 */
function combine(name: string, values: string[]): string | string[] {
  if (name === 'set-cookie') return values;
  return SINGLE_VALUED.includes(name) ? values[0] : values.join(name === 'cookie' ? '; ' : ', ');
}
