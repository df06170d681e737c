import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** The path of the first of these programs that is installed. A missing program fails the test. */
export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!path) throw new Error(`${names[0]} is not installed; the system tests need it (see .ci/run)`);
  return path;
}

export const chromiumPath = () => process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome');

/** Keeps Chromium on loopback. */
export const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

export function launchChromium(flags = []) {
  return chromium.launch({ executablePath: chromiumPath(), args: [...QUIET_FLAGS, ...flags] });
}
