exports.isValidStatusCode = require('../dist/frame.js').isWireCloseCode;
exports.isValidUTF8 = require('node:buffer').isUtf8;
