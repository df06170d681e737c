const { addEventListener, removeEventListener } = require('../dist/index.js').prototype;

exports.EventTarget = { addEventListener, removeEventListener };

require('../missing.js')(exports, 'lib/event-target.js', ['CloseEvent', 'ErrorEvent', 'Event', 'MessageEvent']);
