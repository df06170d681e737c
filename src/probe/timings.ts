/** In the order in which they happen. */
export const PHASES = [
  'redirects',
  'dnsLookup',
  'tcpConnection',
  'tlsHandshake',
  'wsHandshake',
  'messageRoundTrip',
  'connectionClose',
] as const;

export type Phase = (typeof PHASES)[number];

/** Milliseconds. A phase that did not take place is absent. */
export type PhaseTimes = { [P in Phase]?: number };

export interface Timings extends PhaseTimes {
  /** The sum of the phases. */
  total: number;
}

export const PHASE_NAMES: Readonly<Record<Phase, string>> = {
  redirects: 'Redirects',
  dnsLookup: 'DNS lookup',
  tcpConnection: 'TCP connection',
  tlsHandshake: 'TLS handshake',
  wsHandshake: 'WebSocket handshake',
  messageRoundTrip: 'Message round trip',
  connectionClose: 'Connection close',
};

export function toMicrosecond(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}

/** Adds the phases up one after the other, which leaves out the time that a connection was idle between them. */
export function addUp(times: PhaseTimes): { timings: Timings; cumulative: PhaseTimes } {
  const rounded: PhaseTimes = {};
  const cumulative: PhaseTimes = {};
  let total = 0;
  for (const phase of PHASES) {
    const time = times[phase];
    if (time === undefined) continue;
    rounded[phase] = toMicrosecond(time);
    total = toMicrosecond(total + rounded[phase]);
    cumulative[phase] = total;
  }
  return { timings: { ...rounded, total }, cumulative };
}
