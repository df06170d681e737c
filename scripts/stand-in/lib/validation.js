exports.isValidStatusCode = require('../dist/frame.js').isWireCloseCode;
exports.isValidUTF8 = require('node:buffer').isUtf8;

require('../missing.js')(exports, 'lib/validation.js', ['isBlob', 'tokenChars']);
