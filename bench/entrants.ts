import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';

export interface Entrant {
  name: string;
  module: string;
  api: 'ws' | 'promise' | 'bare' | 'uws';
  env?: Record<string, string>;
}

const installed = (name: string): string => join(__dirname, 'node_modules', name);
const DIST = join(__dirname, '../dist');

export const BASELINE: Entrant = { name: 'ws + bufferutil', module: installed('ws'), api: 'ws' };
export const FRAMEWIRE: Entrant = { name: 'framewire', module: DIST, api: 'ws' };
const PROMISE_API: Entrant = { name: 'promise API', module: DIST, api: 'promise' };

/** The last shows how much of the promise API's cost is the language's. */
export const APIS: Entrant[] = [FRAMEWIRE, PROMISE_API, { name: 'bare iterator', module: DIST, api: 'bare' }];

const ALL: Entrant[] = [
  BASELINE,
  { name: 'ws', module: installed('ws'), api: 'ws', env: { WS_NO_BUFFER_UTIL: '1' } },
  FRAMEWIRE,
  PROMISE_API,
  { name: 'uWebSockets.js', module: installed('@trufflesuite/uws-js-unofficial'), api: 'uws' },
];

/** Without a binary for this Node, uWebSockets.js prints a warning and falls back to JavaScript. */
function loads(module: string): boolean {
  const { status, stdout, stderr } = spawnSync(process.execPath, ['-e', `require(${JSON.stringify(module)})`]);
  return status === 0 && stdout.length + stderr.length === 0;
}

/** Without its binary bufferutil falls back to JavaScript, which would flatter everyone else. */
function checkBaseline(): void {
  const hasBinary = loads(installed('bufferutil')) && /native code/.test(String(require('bufferutil').mask));
  if (!hasBinary) throw new Error('bufferutil has no binary for this machine; run `npm rebuild --prefix bench`');
}

/** uWebSockets.js takes part only where its prebuilt binary loads. */
export function availableEntrants(): Entrant[] {
  checkBaseline();
  return ALL.filter(({ api, module }) => api !== 'uws' || loads(module));
}

/** Each API beside the same API of another build, to judge a change by. */
export function withOtherBuild(dist: string): Entrant[] {
  const other = (entrant: Entrant): Entrant => ({ ...entrant, name: `other ${entrant.name}`, module: resolve(dist) });
  checkBaseline();
  return [BASELINE, other(FRAMEWIRE), FRAMEWIRE, other(PROMISE_API), PROMISE_API];
}
