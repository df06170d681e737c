// The classes, codes and texts of ws's errors, on which programs depend.
import { ProtocolError, type ProtocolErrorCode } from '../frame/protocol-error';
import { HandshakeError } from '../handshake/error';
import type { ClientOffer } from '../handshake/request';

export const READY_STATES = ['CONNECTING', 'OPEN', 'CLOSING', 'CLOSED'] as const;

const frame = (fault: string): string => `Invalid WebSocket frame: ${fault}`;
const BAD_OPCODE = ['WS_ERR_INVALID_OPCODE', frame('invalid opcode %d')] as const;

const TRANSLATIONS: Partial<Record<ProtocolErrorCode, readonly [code: string, message: string]>> = {
  ERR_RESERVED_BITS: ['WS_ERR_UNEXPECTED_RSV_2_3', frame('RSV2 and RSV3 must be clear')],
  ERR_UNEXPECTED_RSV1: ['WS_ERR_UNEXPECTED_RSV_1', frame('RSV1 must be clear')],
  ERR_RESERVED_OPCODE: BAD_OPCODE,
  ERR_UNEXPECTED_CONTINUATION: BAD_OPCODE,
  ERR_EXPECTED_CONTINUATION: BAD_OPCODE,
  ERR_FRAGMENTED_CONTROL: ['WS_ERR_EXPECTED_FIN', frame('FIN must be set')],
  ERR_CONTROL_LENGTH: ['WS_ERR_INVALID_CONTROL_PAYLOAD_LENGTH', frame('invalid payload length %d')],
  ERR_EXPECTED_MASK: ['WS_ERR_EXPECTED_MASK', frame('MASK must be set')],
  ERR_UNEXPECTED_MASK: ['WS_ERR_UNEXPECTED_MASK', frame('MASK must be clear')],
  ERR_INVALID_CLOSE_CODE: ['WS_ERR_INVALID_CLOSE_CODE', frame('invalid status code %d')],
  ERR_INVALID_UTF8: ['WS_ERR_INVALID_UTF8', frame('invalid UTF-8 sequence')],
  ERR_FRAME_TOO_LONG: [
    'WS_ERR_UNSUPPORTED_DATA_PAYLOAD_LENGTH',
    'Unsupported WebSocket frame: payload length > 2^53 - 1',
  ],
  ERR_MESSAGE_TOO_BIG: ['WS_ERR_UNSUPPORTED_MESSAGE_LENGTH', 'Max payload size exceeded'],
  ERR_TOO_MANY_FRAGMENTS: ['WS_ERR_TOO_MANY_BUFFERED_PARTS', 'Too many message fragments'],
  ERR_TOO_MANY_CHUNKS: ['WS_ERR_TOO_MANY_BUFFERED_PARTS', 'Too many buffered chunks'],
};

/** ws keeps a fault's close code under a symbol, which programs find by its description. */
const kStatusCode = Symbol.for('status-code');

/** A fault of an open connection, as ws reports it. */
export function translateFault(error: Error): Error {
  if (!(error instanceof ProtocolError)) return error;
  const status = { [kStatusCode]: error.closeCode };
  if (error.code === 'ERR_INVALID_DEFLATE') return Object.assign(error.cause as Error, status);
  const translation = TRANSLATIONS[error.code];
  if (!translation) return error;
  const [code, message] = translation;
  const Kind = error.code === 'ERR_INVALID_UTF8' ? Error : RangeError;
  return Object.assign(new Kind(message.replace('%d', String(error.value))), { code }, status);
}

/** A client's failed handshake, as ws reports it. These errors have no `code`, which is how MQTT.js recognises them. */
export function translateResponseFault(error: Error, offer: ClientOffer): Error {
  if (!(error instanceof HandshakeError)) return error;
  switch (error.code) {
    case 'ERR_PROTOCOL_NOT_OFFERED':
      return new Error(
        offer.protocols?.length
          ? 'Server sent an invalid subprotocol'
          : 'Server sent a subprotocol but none was requested',
      );
    case 'ERR_EXTENSION_NOT_OFFERED':
      return new Error(
        offer.deflate
          ? 'Server indicated an extension that was not requested'
          : 'Server sent a Sec-WebSocket-Extensions header but no extension was requested',
      );
    case 'ERR_EXTENSIONS_HEADER':
      return new Error('Invalid Sec-WebSocket-Extensions header');
    default:
      return new Error(error.message);
  }
}

/** The body of a server's answer to a malformed request, as ws words it. */
export function requestFaultText(error: HandshakeError): string {
  if (error.code === 'ERR_PROTOCOL_HEADER') return 'Invalid Sec-WebSocket-Protocol header';
  if (error.code === 'ERR_EXTENSIONS_HEADER') return 'Invalid or unacceptable Sec-WebSocket-Extensions header';
  return error.message;
}

export function notOpen(readyState: number): Error {
  return new Error(`WebSocket is not open: readyState ${readyState} (${READY_STATES[readyState]})`);
}

export function handshakeTimedOut(): Error {
  return new Error('Opening handshake has timed out');
}
