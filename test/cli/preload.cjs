// Loaded into the command under test. No name ever reaches a real resolver.
const dns = require('node:dns');
const Module = require('node:module');

const { TEST_DNS_DELAY = 0, TEST_TERMINAL, TEST_HIDE } = process.env;

dns.lookup = (host, options, callback = options) => {
  setTimeout(() => {
    if (!['localhost', '127.0.0.1'].includes(host)) {
      callback(Object.assign(new Error(`getaddrinfo ENOTFOUND ${host}`), { code: 'ENOTFOUND' }));
    } else if (options.all) callback(null, [{ address: '127.0.0.1', family: 4 }]);
    else callback(null, '127.0.0.1', 4);
  }, Number(TEST_DNS_DELAY));
};

if (TEST_TERMINAL) for (const stream of [process.stdout, process.stderr]) stream.isTTY = true;

const { require: load } = Module.prototype;
Module.prototype.require = function (name) {
  return load.call(this, name === TEST_HIDE ? `${name}-is-not-installed` : name);
};
