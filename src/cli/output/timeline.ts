import type { Measurement } from '../../probe/measurement';
import { PHASE_NAMES, PHASES, type Phase } from '../../probe/timings';
import { bold, dim, type Line, styled } from './output';
import { milliseconds } from './units';

const NAME_WIDTH = 22;
const TIME_WIDTH = 11;
const WIDEST = 100;

/** Draws a row for each phase, with a bar from its start to its end. The failed or slowest phase is highlighted. */
export function timeline({ timings, cumulative }: Measurement, width: number, failed?: Phase): Line[] {
  const track = Math.max(Math.min(width, WIDEST) - NAME_WIDTH - 2 * TIME_WIDTH - 2, 1);
  const phases = PHASES.filter((phase) => timings[phase] !== undefined);
  const slowest = Math.max(...phases.map((phase) => timings[phase] ?? 0));
  const column = (time: number): number => Math.round((time / (timings.total || 1)) * track);
  const cell = (time: number): string => milliseconds(time).padStart(TIME_WIDTH);

  const rows = phases.map((phase): Line => {
    const [time = 0, end = 0] = [timings[phase], cumulative[phase]];
    const length = column(end) - column(end - time);
    const from = Math.min(column(end - time), track - 1);
    // A phase that is too short to fill a character gets a thin bar.
    const bar = length > 0 ? '█'.repeat(length) : column(end) === track ? '▕' : '▏';
    const style = phase === failed ? 'red' : time === slowest && !failed ? 'yellow' : 'cyan';
    return [
      `  ${PHASE_NAMES[phase]}`.padEnd(NAME_WIDTH),
      dim('·'.repeat(from)),
      styled(style, bar),
      dim('·'.repeat(track - from - bar.length)),
      style === 'cyan' ? cell(time) : styled(style, cell(time)),
      phase === failed ? styled('red', 'failed'.padStart(TIME_WIDTH)) : dim(cell(end)),
    ];
  });
  return [
    [' '.repeat(NAME_WIDTH + track), dim('took'.padStart(TIME_WIDTH) + 'done at'.padStart(TIME_WIDTH))],
    ...rows,
    [bold('  Total'.padEnd(NAME_WIDTH + track) + cell(timings.total))],
  ];
}
