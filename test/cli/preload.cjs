// Loaded into the command under test. No name ever reaches a real resolver, and no connection leaves this machine.
const dns = require('node:dns');
const Module = require('node:module');
const net = require('node:net');

const { TEST_DNS_DELAY = 0, TEST_TERMINAL, TEST_HIDE } = process.env;

dns.lookup = (host, options, callback = options) => {
  setTimeout(() => {
    if (!['localhost', '127.0.0.1'].includes(host)) {
      callback(Object.assign(new Error(`getaddrinfo ENOTFOUND ${host}`), { code: 'ENOTFOUND' }));
    } else if (options.all) callback(null, [{ address: '127.0.0.1', family: 4 }]);
    else callback(null, '127.0.0.1', 4);
  }, Number(TEST_DNS_DELAY));
};

// An address needs no resolver. Without this, a test of a broken guard against one would dial it.
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : second;
  const isForeign = typeof host === 'string' && net.isIP(host) !== 0 && !/^(127\.|::1$)/.test(host);
  if (isForeign) throw new Error(`A test tried to connect to ${host}`);
  return connect.apply(this, args);
};

if (TEST_TERMINAL) for (const stream of [process.stdout, process.stderr]) stream.isTTY = true;

const { require: load } = Module.prototype;
Module.prototype.require = function (name) {
  return load.call(this, name === TEST_HIDE ? `${name}-is-not-installed` : name);
};
