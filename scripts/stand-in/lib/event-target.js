const { addEventListener, removeEventListener } = require('../dist/index.js').prototype;

exports.EventTarget = { addEventListener, removeEventListener };
