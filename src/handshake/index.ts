export { chooseDeflate, type DeflateParameters, type DeflatePreferences } from './deflate';
export { HandshakeError, type HandshakeErrorCode } from './error';
export { type Extension, type ExtensionParameter, formatExtensions, parseExtensions } from './extensions';
export { acceptKey, createKey } from './key';
export {
  type ClientOffer,
  checkRequest,
  extensionsOf,
  isUpgradeRequest,
  offeredProtocols,
  type RequestHead,
  requestHeaders,
} from './request';
export { type Agreement, checkResponse, type ResponseHead, responseHeaders } from './response';
export { parseSubprotocols } from './subprotocols';
export { hasToken } from './tokens';
