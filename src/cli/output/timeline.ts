import type { Measurement } from '../../probe/measurement';
import { PHASE_NAMES, PHASES, type Phase } from '../../probe/timings';
import { bold, dim, type Line, styled } from './output';
import { milliseconds } from './units';

const NAME_WIDTH = 22;
const TIME_WIDTH = 11;
const WIDEST = 100;

/** One row for each phase, with a bar where it lies in the whole. The slowest stands out, or the one that failed. */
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
    // A phase too short for a cell of its own still shows where it lies.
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
