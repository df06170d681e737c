import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { DialObserver, DialPhase, DialRequest } from '../client/dial-options';
import { lowerCaseNames } from '../handshake/headers';
import { localAddressOf, remoteAddressOf } from '../promise/address';
import { tlsDetails } from './certificates';
import type { Measurement } from './measurement';
import { addUp, type Phase, type PhaseTimes } from './timings';

const PHASE_OF: Readonly<Record<DialPhase, Phase>> = {
  dns: 'dnsLookup',
  tcp: 'tcpConnection',
  tls: 'tlsHandshake',
  handshake: 'wsHandshake',
};

/** Times the phases of a dial, and notes what each reveals. */
export class DialRecord implements DialObserver {
  times: PhaseTimes = {};
  facts: Omit<Measurement, 'timings' | 'cumulative'> = { url: '', redirectedFrom: [], requestHeaders: {} };
  /** The phase that began last. Undefined until the dial has touched the network. */
  phase: Phase | undefined;
  #startedAt: number | undefined;

  onRequest({ url, headers }: DialRequest): void {
    this.stop();
    const isRedirect = this.phase !== undefined;
    if (isRedirect) this.times = { redirects: addUp(this.times).timings.total };
    this.facts = {
      url: withoutCredentials(url),
      redirectedFrom: isRedirect ? [...this.facts.redirectedFrom, this.facts.url] : [],
      requestHeaders: lowerCaseNames(headers),
    };
  }

  onPhase(phase: DialPhase, stream?: Duplex): void {
    // The clock is stopped first, since reading certificates is no part of any phase.
    this.stop();
    if (stream) {
      this.facts.localAddress = localAddressOf(stream);
      this.facts.remoteAddress = remoteAddressOf(stream);
      if (phase === 'handshake' && this.facts.url.startsWith('wss:') && 'getPeerCertificate' in stream) {
        this.facts.tls = tlsDetails(stream as TLSSocket);
      }
    }
    this.phase = PHASE_OF[phase];
    this.#startedAt = performance.now();
  }

  onAccept(status: number): void {
    this.facts.status = status;
  }

  stop(): void {
    if (this.phase === undefined || this.#startedAt === undefined) return;
    this.times[this.phase] = (this.times[this.phase] ?? 0) + performance.now() - this.#startedAt;
    this.#startedAt = undefined;
  }

  /** With the times of the phases that follow the dial. */
  measurement(later: PhaseTimes = {}): Measurement {
    const { url, redirectedFrom, ...facts } = this.facts;
    return { url, redirectedFrom, ...addUp({ ...this.times, ...later }), ...facts };
  }
}

function withoutCredentials(url: URL): string {
  return Object.assign(new URL(url), { username: '', password: '' }).href;
}
