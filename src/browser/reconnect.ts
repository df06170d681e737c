import { connections, type Fresh, fresh, RETRY_OPTIONS, type RetryOptions } from '../client/retry';
import { TimeoutError } from '../conn/errors';
import { checkOptionNames } from '../support/option-names';
import type { Connection } from './connection';
import { dial } from './dial';
import { DialError } from './errors';
import type { DialOptions } from './options';

export interface ReconnectOptions extends Omit<DialOptions, 'protocols' | 'signal'>, RetryOptions {
  /** Subprotocols to offer, or a function that gives them for each attempt. Default: none. */
  protocols?: Fresh<string | readonly string[]> | undefined;
}

/**
 * One connection after another, with growing delays between them. Each is closed when the loop moves on or ends.
 * A page cannot tell a refusal from an outage, so both are tried again.
 */
export function reconnect(url: Fresh<string | URL>, options: ReconnectOptions = {}): AsyncIterableIterator<Connection> {
  checkOptionNames('reconnect()', options, RETRY_OPTIONS);
  return connections<Connection>(
    {
      dial: async (signal) =>
        dial(await fresh(url, signal), { ...options, protocols: await fresh(options.protocols, signal), signal }),
      dispose: (connection, code) => connection.close(code),
      isRetryable: (error) => error instanceof DialError || error instanceof TimeoutError,
    },
    options,
  );
}
