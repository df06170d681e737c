export { CloseCode, closeCodeName, isWireCloseCode } from './close-code';
export { type CloseFrame, decodeClosePayload, encodeClosePayload } from './close-payload';
export { Decoder, type DecoderOptions } from './decoder';
export { formatFrame } from './format';
export { decodeFrame, encodeFrame, type Frame, type FrameInit, fragment } from './frame';
export { Opcode } from './header';
export { mask } from './masking/mask';
export { ProtocolError, type ProtocolErrorCode } from './protocol-error';
