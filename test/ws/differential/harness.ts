// Runs one scenario on npm's ws and on framewire, and expects both to leave the same trace.
import { expect, test } from 'vitest';
import * as oracle from 'ws';
import * as framewire from '../../../src/index';
import { Lab } from './lab';

// Shorter than the test timeout, so that a scenario that hangs still shows how far it came.
const PATIENCE = 10_000;

async function run(library, scenario) {
  const lab = new Lab(library);
  let timer;
  const hang = new Promise((_, reject) => {
    timer = setTimeout(reject, PATIENCE, new Error('The scenario did not finish'));
  });
  const failure = await Promise.race([scenario(library, lab), hang]).then(
    () => undefined,
    (error) => error,
  );
  clearTimeout(timer);
  const trace = structuredClone(lab.trace);
  lab.dispose();
  // This is how a test skips itself.
  if (failure?.code === 'VITEST_PENDING') throw failure;
  return { failure: failure?.stack, trace };
}

/** `scenario(ws, lab)` gets a library's exports, and a {@link Lab} with which to set things up and record them. */
export function differential(name, scenario) {
  test(name, async () => {
    const expected = await run(oracle, scenario);
    expect(expected.failure, `the scenario fails on ws itself: ${JSON.stringify(expected.trace)}`).toBeUndefined();
    expect(expected.trace, 'the scenario records nothing').not.toEqual({});
    expect(await run(framewire, scenario)).toEqual(expected);
  });
}

/** One scenario for each named row of a table: `scenario(ws, lab, row)`. */
export function differentialEach(name, table, scenario) {
  for (const [label, row] of Object.entries(table)) {
    differential(`${name}: ${label}`, (ws, lab) => scenario(ws, lab, row));
  }
}

export const ROLES = { server: 'server', client: 'client' };

/** As {@link differentialEach}, once as a server and once as a client: `scenario(ws, lab, role, row)`. */
export function differentialEachRole(name, table, scenario) {
  for (const role of Object.values(ROLES)) {
    differentialEach(`${role} ${name}`, table, (ws, lab, row) => scenario(ws, lab, role, row));
  }
}
