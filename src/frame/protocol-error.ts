import { CloseCode } from './close-code';

const CLOSE_CODES = {
  ERR_RESERVED_BITS: CloseCode.ProtocolError,
  ERR_UNEXPECTED_RSV1: CloseCode.ProtocolError,
  ERR_RESERVED_OPCODE: CloseCode.ProtocolError,
  ERR_UNEXPECTED_CONTINUATION: CloseCode.ProtocolError,
  ERR_EXPECTED_CONTINUATION: CloseCode.ProtocolError,
  ERR_FRAGMENTED_CONTROL: CloseCode.ProtocolError,
  ERR_CONTROL_LENGTH: CloseCode.ProtocolError,
  ERR_EXPECTED_MASK: CloseCode.ProtocolError,
  ERR_UNEXPECTED_MASK: CloseCode.ProtocolError,
  ERR_LENGTH_NOT_MINIMAL: CloseCode.ProtocolError,
  ERR_INVALID_CLOSE_CODE: CloseCode.ProtocolError,
  ERR_INVALID_UTF8: CloseCode.InvalidPayload,
  ERR_INVALID_DEFLATE: CloseCode.InvalidPayload,
  ERR_INVALID_JSON: CloseCode.InvalidPayload,
  ERR_FRAME_TOO_LONG: CloseCode.MessageTooBig,
  ERR_MESSAGE_TOO_BIG: CloseCode.MessageTooBig,
  ERR_TOO_MANY_FRAGMENTS: CloseCode.PolicyViolation,
  ERR_TOO_MANY_CHUNKS: CloseCode.PolicyViolation,
  ERR_MAX_RATE: CloseCode.PolicyViolation,
} as const;

export type ProtocolErrorCode = keyof typeof CLOSE_CODES;

/** The peer broke the protocol or passed a limit. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
  /** Which rule was broken. */
  readonly code: ProtocolErrorCode;
  /** The code to close the connection with. */
  readonly closeCode: number;
  /** The offending opcode, length or close code, where the rule is about one. */
  readonly value: number | undefined;

  constructor(code: ProtocolErrorCode, message: string, details?: { value?: number; cause?: unknown }) {
    super(message, details);
    this.code = code;
    this.closeCode = CLOSE_CODES[code];
    this.value = details?.value;
  }
}
