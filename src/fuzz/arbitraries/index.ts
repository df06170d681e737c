export { conversation } from './conversation';
export { extensionHeader, handshakeRequest, protocolHeader } from './headers';
export { chunking, fragmentation, frame, message } from './parts';
