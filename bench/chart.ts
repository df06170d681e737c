import { median, multiples, type Rounds } from './statistics';
import { figure } from './table';

const COLOURS: Record<string, string> = { framewire: '#0b6bcb', 'uWebSockets.js': '#9a9a9a' };
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [760, 230, 50, 64, 13, 12];

/** Bars on a logarithmic scale, which start at the baseline's 1×. */
export function drawChart(results: Map<string, Rounds>): string {
  const names = Object.keys(COLOURS).filter((name) => [...results.values()].some((rounds) => rounds.has(name)));
  const all = [...results.values()].flatMap((rounds) =>
    names.filter((name) => rounds.has(name)).map((name) => median(multiples(rounds, name))),
  );
  const [least, most] = [Math.floor(Math.log2(Math.min(1, ...all))), Math.ceil(Math.log2(Math.max(2, ...all)))];
  const x = (multiple: number): number =>
    Math.round(LEFT + ((Math.log2(multiple) - least) / (most - least)) * (WIDTH - LEFT - RIGHT));
  const step = names.length * BAR + GAP;
  const bottom = TOP + results.size * step;
  const text = (at: number, y: number, words: string, anchor = 'start'): string =>
    `<text x="${at}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const bar = (from: number, to: number, y: number, name: string): string =>
    `<rect x="${Math.min(from, to)}" y="${y}" width="${Math.max(1, Math.abs(to - from))}" height="${BAR - 2}" fill="${COLOURS[name]}"/>`;

  const parts = [
    text(16, 22, 'Messages per second of server CPU, as a multiple of ws with bufferutil (logarithmic scale)'),
  ];
  for (const [index, name] of names.entries()) {
    const at = LEFT + index * 130;
    parts.push(bar(at, at + 14, 35, name), text(at + 20, 45, name));
  }
  for (let power = least; power <= most; power++) {
    const at = x(2 ** power);
    parts.push(
      `<path d="M${at} ${TOP - 6}V${bottom}" stroke="${power === 0 ? '#222' : '#e2e2e2'}"/>`,
      text(at, bottom + 16, power === 0 ? 'ws = 1×' : `${2 ** power}×`, 'middle'),
    );
  }
  for (const [row, [label, rounds]] of [...results].entries()) {
    parts.push(text(LEFT - 10, TOP + row * step + (names.length * BAR) / 2 + 3, label, 'end'));
    const present = names.filter((name) => rounds.has(name));
    for (const [index, name] of present.entries()) {
      const multiple = median(multiples(rounds, name));
      const y = TOP + row * step + (index + (names.length - present.length) / 2) * BAR;
      parts.push(
        bar(x(1), x(multiple), y, name),
        text(Math.max(x(1), x(multiple)) + 5, y + 10, `${figure(multiple, 2)}×`),
      );
    }
  }
  const size = `width="${WIDTH}" height="${bottom + 28}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#222">\n<rect ${size} fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
