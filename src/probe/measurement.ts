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
  /** The milliseconds that each phase took. */
  timings: Timings;
  /** When each phase ended, in milliseconds from the start. */
  cumulative: PhaseTimes;
  /** Statistics over the round trips so far. */
  roundTrips?: Statistics | undefined;
  /** The latest reply. A ping has none. */
  reply?: Message | undefined;
  /** This end of the TCP connection. */
  localAddress?: AddressInfo | undefined;
  /** The other end, which is the proxy if there is one. */
  remoteAddress?: AddressInfo | undefined;
  /** The headers that were sent, with their names in lower case. */
  requestHeaders: Record<string, string | string[]>;
  /** The HTTP status of the server's answer. */
  status?: number | undefined;
  /** The headers of that answer. */
  responseHeaders?: IncomingHttpHeaders | undefined;
  /** The agreed subprotocol, or ''. */
  protocol?: string | undefined;
  /** The agreed Sec-WebSocket-Extensions, or ''. */
  extensions?: string | undefined;
  /** The TLS version, the cipher and the certificates. */
  tls?: TlsDetails | undefined;
  /** How the connection ended. */
  close?: CloseInfo | undefined;
}
