/** Answers each message from the benchmark with the port, and with what this process has used. */
exports.reportUsage = (port) => {
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    process.send({ port, cpuSeconds: (user + system) / 1e6, rss: process.memoryUsage.rss() });
  });
};

process.on('disconnect', () => process.exit());
