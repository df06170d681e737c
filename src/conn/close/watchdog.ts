// Heartbeats and write deadlines. Connections with equal settings share one timer, which checks a few flags of each.
import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { throwUncaught } from '../../support/uncaught';

export interface Heartbeat {
  readonly interval: number;
  readonly timeout: number;
}

export interface WatchdogSettings {
  readonly heartbeat: Heartbeat | undefined;
  readonly writeTimeout: number;
}

export interface Watched {
  /** The outbox's backlog waits for the peer. The rest of the writer's waits for our own work, such as compression. */
  readonly writer: { readonly backlog: number; readonly outbox: { readonly backlog: number } };
  /** Whether this end has stopped taking input, so that it could not hear the peer. */
  readonly isDeaf: boolean;
  /** Whether anything was sent since the last call. */
  takeHasWritten(): boolean;
  sendHeartbeat(): void;
  onWriteTimeout(): void;
  onHeartbeatTimeout(): void;
}

const CHECKS_PER_DEADLINE = 8;
const SHORTEST_PERIOD = 4;
const LONGEST_PERIOD = 2048;

const patrols = new Map<number, { watchdogs: Set<Watchdog>; timer: NodeJS.Timeout }>();

export function needsWatchdog({ heartbeat, writeTimeout }: WatchdogSettings): boolean {
  return heartbeat !== undefined || writeTimeout !== Infinity;
}

/** Time is counted in checks, not read from a clock, so a stall of our own event loop is not held against the peer. */
export class Watchdog {
  heardPeer = false;
  madeProgress = false;

  readonly #watched: Watched;
  readonly #settings: WatchdogSettings;
  readonly #period: number;
  #wasBackedUp = false;
  #stalledFor = 0;
  #muteFor = 0;
  #quietFor = 0;
  /** Undefined while no ping is out. */
  #unansweredFor: number | undefined;

  constructor(watched: Watched, settings: WatchdogSettings) {
    const { heartbeat, writeTimeout } = settings;
    const shortest = Math.min(writeTimeout, heartbeat?.interval ?? Infinity, heartbeat?.timeout ?? Infinity);
    const period = 2 ** Math.floor(Math.log2(shortest / CHECKS_PER_DEADLINE));
    this.#period = Math.min(Math.max(period, SHORTEST_PERIOD), LONGEST_PERIOD);
    this.#watched = watched;
    this.#settings = settings;
    patrolEvery(this.#period).add(this);
  }

  stop(): void {
    const patrol = patrols.get(this.#period);
    if (!patrol?.watchdogs.delete(this) || patrol.watchdogs.size > 0) return;
    clearInterval(patrol.timer);
    patrols.delete(this.#period);
  }

  check(): void {
    // The kernel's buffer takes a write whether or not the peer is alive. Only progress on a write that had to wait
    // shows that the peer reads.
    const peerRead = this.#wasBackedUp && this.madeProgress;
    const isBackedUp = this.#watched.writer.outbox.backlog > 0;
    this.#stalledFor = isBackedUp && this.#wasBackedUp && !peerRead ? this.#stalledFor + this.#period : 0;
    if (this.#stalledFor >= this.#settings.writeTimeout) this.#watched.onWriteTimeout();
    else this.#checkHeartbeat(this.heardPeer || peerRead);
    this.#wasBackedUp = isBackedUp;
    this.heardPeer = this.madeProgress = false;
  }

  #checkHeartbeat(isAlive: boolean): void {
    const { heartbeat } = this.#settings;
    if (!heartbeat) return;
    const watched = this.#watched;
    this.#muteFor = watched.takeHasWritten() ? 0 : this.#muteFor + this.#period;
    this.#quietFor = isAlive ? 0 : this.#quietFor + this.#period;
    if (isAlive) this.#unansweredFor = undefined;

    const isHeldUpByUs = watched.isDeaf || (watched.writer.backlog > 0 && watched.writer.outbox.backlog === 0);
    if (this.#unansweredFor !== undefined && !isHeldUpByUs) {
      this.#unansweredFor += this.#period;
      if (this.#unansweredFor >= heartbeat.timeout) {
        watched.onHeartbeatTimeout();
        return;
      }
    }
    if (this.#unansweredFor === undefined && this.#quietFor >= heartbeat.interval) {
      this.#unansweredFor = 0;
      watched.sendHeartbeat();
    } else if (this.#muteFor >= heartbeat.interval && !this.#wasBackedUp) {
      // The peer's own ping may be stuck behind data that we are slow to read, so it is shown that we are
      // alive. A pong would do (RFC 6455 §5.5.3), but some servers hang up on one that they did not ask for.
      watched.sendHeartbeat();
    }
  }
}

function patrolEvery(period: number): Set<Watchdog> {
  const known = patrols.get(period);
  if (known) return known.watchdogs;
  const watchdogs = new Set<Watchdog>();
  const checkAll = (): void => {
    for (const watchdog of watchdogs) {
      try {
        watchdog.check();
      } catch (thrown) {
        throwUncaught(thrown);
      }
    }
  };
  // The check runs after the event loop's poll phase, so that input that has arrived and writes that have finished are
  // counted first.
  patrols.set(period, { watchdogs, timer: setInterval(() => setImmediate(checkAll), period).unref() });
  return watchdogs;
}
