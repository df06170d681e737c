export type HandshakeErrorCode =
  | 'ERR_METHOD'
  | 'ERR_HTTP_VERSION'
  | 'ERR_HOST_HEADER'
  | 'ERR_UPGRADE_HEADER'
  | 'ERR_CONNECTION_HEADER'
  | 'ERR_KEY_HEADER'
  | 'ERR_VERSION_HEADER'
  | 'ERR_ACCEPT_HEADER'
  | 'ERR_PROTOCOL_HEADER'
  | 'ERR_PROTOCOL_NOT_OFFERED'
  | 'ERR_EXTENSIONS_HEADER'
  | 'ERR_EXTENSION_NOT_OFFERED'
  | 'ERR_UNEXPECTED_STATUS';

interface Details {
  status?: number;
  headers?: Record<string, string>;
  cause?: unknown;
}

/** An opening handshake that breaks the RFC. */
export class HandshakeError extends Error {
  override readonly name = 'HandshakeError';
  /** Which part of the handshake is wrong. */
  readonly code: HandshakeErrorCode;
  /** For a bad request, the HTTP status to refuse it with. */
  readonly status: number;
  /** For a bad request, the headers that the refusal needs. */
  readonly headers: Record<string, string>;

  constructor(code: HandshakeErrorCode, message: string, details: Details = {}) {
    super(message, details);
    this.code = code;
    this.status = details.status ?? 400;
    this.headers = details.headers ?? {};
  }
}

/** Runs a header's parser, and names the header in its error. */
export function parsing<T>(code: HandshakeErrorCode, header: string, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw new HandshakeError(code, `Invalid ${header} header: ${(cause as Error).message}`, { cause });
  }
}
