import type { IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { CloseInfo } from '../conn/errors';
import type { Message } from '../promise/receive/receiving';
import type { TlsDetails } from './certificates';
import type { Statistics } from './statistics';
import type { PhaseTimes, Timings } from './timings';

/** What was learned of an endpoint. Whatever has not happened is undefined. */
export interface Measurement {
  /** The last URL that was dialed, without its credentials. */
  url: string;
  /** The URLs that redirected to it, in order. */
  redirectedFrom: string[];
  timings: Timings;
  /** When each phase ended, counted from the start. */
  cumulative: PhaseTimes;
  roundTrips?: Statistics | undefined;
  /** The latest reply. A ping has none. */
  reply?: Message | undefined;
  localAddress?: AddressInfo | undefined;
  remoteAddress?: AddressInfo | undefined;
  /** With names in lower case, as in `responseHeaders`. */
  requestHeaders: Record<string, string | string[]>;
  status?: number | undefined;
  responseHeaders?: IncomingHttpHeaders | undefined;
  protocol?: string | undefined;
  extensions?: string | undefined;
  tls?: TlsDetails | undefined;
  close?: CloseInfo | undefined;
}
