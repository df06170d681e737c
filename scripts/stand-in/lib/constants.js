exports.BINARY_TYPES = ['nodebuffer', 'arraybuffer', 'fragments', 'blob'];
exports.CLOSE_TIMEOUT = 30_000;
exports.EMPTY_BUFFER = Buffer.alloc(0);
// RFC 6455 §1.3
exports.GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
exports.hasBlob = true;
// The key under which a socket's error has its close code.
exports.kStatusCode = Symbol.for('status-code');
// The key under which a socket's `_receiver` has the socket.
exports.kWebSocket = Symbol.for('framewire.websocket');
exports.NOOP = () => {};

require('../missing.js')(exports, 'lib/constants.js', ['kForOnEventAttribute', 'kListener']);
