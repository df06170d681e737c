import { TestRunner } from 'vitest';

export const IS_WINDOWS = process.platform === 'win32';

/** On Windows this skips the running test, and the report says what it needs: 'Unix sockets' or 'signals'. */
export function needsPosix(feature) {
  TestRunner.getCurrentTest().context.skip(IS_WINDOWS, `needs ${feature}, which Windows does not have`);
}
