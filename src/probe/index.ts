export type { Certificate, TlsDetails } from './certificates';
export { type MeasureOptions, measure } from './measure';
export type { Measurement } from './measurement';
export { type Exchange, type Probe, type ProbeOptions, probe, type RoundTrip } from './probe';
export { ProbeError } from './probe-error';
export type { Statistics } from './statistics';
export type { Phase, PhaseTimes, Timings } from './timings';
