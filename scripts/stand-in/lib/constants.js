module.exports = {
  BINARY_TYPES: ['nodebuffer', 'arraybuffer', 'fragments', 'blob'],
  EMPTY_BUFFER: Buffer.alloc(0),
  // RFC 6455 §1.3
  GUID: '258EAFA5-E914-47DA-95CA-C5AB0DC85B11',
  // The key under which a socket's `_receiver` has the socket.
  kWebSocket: Symbol.for('framewire.websocket'),
};
