import type { AddressInfo } from 'node:net';

/** Always in milliseconds, so that a column can be compared at a glance. */
export function milliseconds(time: number): string {
  return `${figure(time)} ms`;
}

export function figure(time: number): string {
  return time.toFixed(time < 10 ? 2 : time < 1000 ? 1 : 0);
}

export function elapsed(time: number): string {
  if (time < 1000) return milliseconds(time);
  if (time < 60_000) return `${(time / 1000).toFixed(1)} s`;
  const seconds = Math.round(time / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return hours > 0 ? `${hours} h ${minutes} min` : `${minutes} min ${seconds % 60} s`;
}

export function size(bytes: number): string {
  if (bytes < 1024) return counted(bytes, 'byte');
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), 4);
  return `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Local time, as in 14:03:59.120. */
export function clock(date = new Date()): string {
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

export function hostAndPort({ address, port }: AddressInfo): string {
  return `${address.includes(':') ? `[${address}]` : address}:${port}`;
}
