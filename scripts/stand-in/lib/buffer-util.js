const { mask } = require('../dist/frame.js');

exports.concat = Buffer.concat;
exports.unmask = (bytes, key) => mask(bytes, key);
exports.mask = (source, key, target, offset, length) => {
  target.set(source.subarray(0, length), offset);
  mask(target.subarray(offset, offset + length), key);
};

require('../missing.js')(exports, 'lib/buffer-util.js', ['concatSlow', 'toArrayBuffer', 'toBuffer']);
