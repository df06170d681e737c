// A file of its own, since `node -e` has loaded some of Node's modules before its script starts.
const start = process.hrtime.bigint();
require(process.argv[2]);
const milliseconds = Number(process.hrtime.bigint() - start) / 1e6;
process.stdout.write(String(milliseconds));
