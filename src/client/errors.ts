import { type IncomingHttpHeaders, STATUS_CODES } from 'node:http';

export type DialErrorCode =
  'ERR_DNS' | 'ERR_CONNECT' | 'ERR_PROXY' | 'ERR_TLS' | 'ERR_NO_RESPONSE' | 'ERR_REDIRECT' | 'ERR_UNEXPECTED_STATUS';

export interface Refusal {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** A connection could not be opened. `code` tells at which step, and `cause` is the system's own error. */
export class DialError extends Error {
  override readonly name = 'DialError';
  /** The step that failed. */
  readonly code: DialErrorCode;
  /** The status with which a server or a proxy refused, if one did. */
  readonly status: number | undefined;
  /** The headers of that refusal. */
  readonly headers: IncomingHttpHeaders | undefined;
  /** Up to the first 8 KiB of that refusal's body. */
  readonly body: string | undefined;

  constructor(code: DialErrorCode, message: string, details: Partial<Refusal> & { cause?: unknown } = {}) {
    super(message, details);
    this.code = code;
    this.status = details.status;
    this.headers = details.headers;
    this.body = details.body;
  }
}

/** What went wrong, in one line. When Node tries several addresses, its error has no message of its own. */
export function describe(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return error.errors.map(describe).join('; ');
  // OpenSSL's errors have the gist of their long message in `reason`.
  const { library, reason, message } = Object(error) as Record<string, unknown>;
  return String((library && reason) || message || error).trim();
}

/** The standard name is used, as a peer's own words could hold anything. */
export function describeStatus(status: number): string {
  return `${status} ${STATUS_CODES[status] ?? ''}`.trim();
}
