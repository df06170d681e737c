// A client that sends one frame over and over, as fast as the server takes it. The benchmark ends it, or else its timer does.
const { connect } = require('node:net');

const { port, request, frame } = JSON.parse(process.argv[2]);
const unit = Buffer.from(frame, 'hex');
const chunk = Buffer.alloc(Math.ceil(2 ** 20 / unit.length) * unit.length, unit);

const socket = connect(port, '127.0.0.1').on('close', () => process.exit(1));
const flood = () => socket.write(chunk, (error) => error || flood());
socket
  .on('error', () => {})
  .once('data', flood)
  .write(request);
process.on('message', () => process.send({})).on('disconnect', () => process.exit());
setTimeout(() => process.exit(), 60_000);
