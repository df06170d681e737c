// What to tell somebody who types a flag of wscat. Its flags are not taken, since some mean other things here.

const EQUIVALENTS: readonly [flags: string[], ours: string][] = [
  [['-c', '--connect'], 'framewire connect URL'],
  [['-l', '--listen'], 'framewire echo --port N'],
  [['-x', '--execute'], '--text'],
  [['-n', '--no-check'], '--insecure'],
  [['-s', '--subprotocol'], '--protocol'],
  [['-o'], '--origin'],
  [['-w'], 'framewire connect --wait'],
  [['--host'], "-H 'Host: NAME'"],
  [['--no-color'], 'NO_COLOR=1'],
];

export function wscatAdvice(flag: string): string | undefined {
  const ours = EQUIVALENTS.find(([flags]) => flags.includes(flag))?.[1];
  return ours && `For wscat's ${flag}, use ${ours}.`;
}
