import type { Command } from '../command';
import type { Flag, Flags } from '../input/args';
import { bold, dim, type Line, styled } from './output';
import { wrap } from './wrap';

const WIDTH = 79;
const FLAG_COLUMN = 30;

export function overview(commands: Readonly<Record<string, Command>>): Line[] {
  return [
    ['Measure, watch and test WebSocket endpoints.'],
    [],
    [bold('Usage')],
    ['  framewire URL [flags]', dim('          the same as framewire stat URL')],
    ['  framewire COMMAND [URL] [flags]'],
    [],
    [bold('Commands')],
    ...Object.entries(commands).map(([name, { summary }]) => [styled('cyan', `  ${name.padEnd(10)}`), summary]),
    [],
    ['A URL without a scheme means wss://.'],
    ['framewire COMMAND --help lists the flags, and --version prints the version.'],
    [],
    [bold('Exit codes')],
    ['  0 success   1 the endpoint failed   2 wrong usage   3 no connection'],
  ];
}

export function commandHelp(name: string, { takesUrl, description, flags, examples }: Command): Line[] {
  return [
    [bold('Usage')],
    [`  framewire ${name}${takesUrl ? ' URL' : ''} [flags]`],
    [],
    ...wrap(description, WIDTH).map((line) => [line]),
    ...Object.entries(flags).flatMap(([heading, group]) => [[], [bold(heading)], ...flagLines(group)]),
    [],
    [bold('Examples')],
    ...examples.map((example) => [`  ${example}`]),
  ];
}

function flagLines(flags: Flags): Line[] {
  return Object.entries(flags).flatMap(([name, flag]) => {
    const label = spelling(name, flag);
    const help = wrap(flag.help, WIDTH - FLAG_COLUMN);
    if (label.length + 2 > FLAG_COLUMN) help.unshift('');
    return help.map((text, index) =>
      index === 0 ? [styled('cyan', text ? label.padEnd(FLAG_COLUMN) : label), text] : [' '.repeat(FLAG_COLUMN), text],
    );
  });
}

function spelling(name: string, { short, value }: Flag): string {
  return `  ${short ? `-${short}, ` : '    '}--${name}${value ? ` ${value}` : ''}`;
}
