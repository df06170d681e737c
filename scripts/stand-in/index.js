// Tracers patch the files under lib/ as they are loaded, so each one that they look for is loaded here.
require('./lib/constants.js');
require('./lib/receiver.js');
require('./lib/websocket-server.js');

module.exports = require('./lib/websocket.js');
