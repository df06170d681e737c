import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';

export interface Entrant {
  name: string;
  module: string;
  face: 'ws' | 'promise' | 'bare' | 'uws';
  env?: Record<string, string>;
}

const installed = (name: string): string => join(__dirname, 'node_modules', name);
const DIST = join(__dirname, '../dist');

export const BASELINE: Entrant = { name: 'ws + bufferutil', module: installed('ws'), face: 'ws' };
export const FRAMEWIRE: Entrant = { name: 'framewire', module: DIST, face: 'ws' };
const PROMISE_API: Entrant = { name: 'promise API', module: DIST, face: 'promise' };

/** The last shows how much of the promise API's cost is the language's. */
export const FACES: Entrant[] = [FRAMEWIRE, PROMISE_API, { name: 'bare iterator', module: DIST, face: 'bare' }];

const ALL: Entrant[] = [
  BASELINE,
  { name: 'ws', module: installed('ws'), face: 'ws', env: { WS_NO_BUFFER_UTIL: '1' } },
  FRAMEWIRE,
  PROMISE_API,
  { name: 'uWebSockets.js', module: installed('@trufflesuite/uws-js-unofficial'), face: 'uws' },
];

const loads = (module: string): boolean =>
  spawnSync(process.execPath, ['-e', `require(${JSON.stringify(module)})`]).status === 0;

/** uWebSockets.js takes part only where its prebuilt binary loads. */
export function availableEntrants(): Entrant[] {
  // Without its binary bufferutil falls back to JavaScript, which would flatter everyone else.
  const hasBinary = loads(installed('bufferutil')) && /native code/.test(String(require('bufferutil').mask));
  if (!hasBinary) throw new Error('bufferutil has no binary for this machine; run `npm rebuild --prefix bench`');
  return ALL.filter(({ face, module }) => face !== 'uws' || loads(module));
}

/** Each face beside the same face of another build, to judge a change by. */
export function withOtherBuild(dist: string): Entrant[] {
  const other = (entrant: Entrant): Entrant => ({ ...entrant, name: `other ${entrant.name}`, module: resolve(dist) });
  return [availableEntrants()[0], other(FRAMEWIRE), FRAMEWIRE, other(PROMISE_API), PROMISE_API];
}
