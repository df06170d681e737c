import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getSystemErrorMap } from 'node:util';
import { describe } from '../../client/errors';
import type { Connection } from '../../promise/connection';
import { serve } from '../../server/serve';
import type { Command, Context } from '../command';
import { ExitCode, Failure, UsageError } from '../failure';
import { protocolsOf } from '../input/headers';
import { event } from '../output/json';
import { bold, dim, styled } from '../output/output';
import { describeClose } from '../output/report';
import { clock, counted, hostAndPort, size } from '../output/units';
import { eraseInterrupt } from '../session';

const SHUTDOWN_TIMEOUT = 3000;

export const echo: Command = {
  takesUrl: false,
  summary: 'Run a server that sends every message back',
  description:
    'Serves WebSockets on every path and to every origin, with compression, until Ctrl-C. ' +
    'It listens on loopback unless --host says otherwise.',
  flags: {
    Server: {
      host: { value: 'ADDRESS', help: 'Where to listen (default 127.0.0.1)' },
      port: { short: 'p', value: 'N', help: 'The port (default 8080; 0 for any free one)' },
      protocol: {
        value: 'NAME',
        help: 'Speak only this subprotocol (repeatable; default: the first that a client offers)',
      },
    },
    Output: {
      format: { value: 'FORMAT', help: 'text (default) or json (an object a line)' },
      quiet: { short: 'q', help: 'Do not log connections' },
    },
  },
  examples: ['framewire echo', 'framewire echo --port 0 --format json'],
  run,
};

async function run(context: Context): Promise<ExitCode> {
  const { args, out, err, signal } = context;
  const isJson = args.choice('format', ['text', 'json']) === 'json';
  const host = args.string('host') ?? '127.0.0.1';
  // Node would take an empty host, as from an unset variable, for every interface.
  if (host === '') throw new UsageError('--host needs an address');
  if (/^[1-9]\d*$/.test(host)) throw new UsageError(`${host} is a number, not a host. For a port, use --port ${host}`);
  const port = args.integer('port', 0, 65_535) ?? 8080;
  const protocols = protocolsOf(args);
  const service = await serve(
    {
      host,
      port,
      origins: '*',
      perMessageDeflate: true,
      protocols: protocols.length > 0 ? protocols : ([first]) => first,
      // New connections wait while the log's reader is behind, so that unwritten lines cannot pile up.
      authorize: () => (isJson ? out : err).room().then(() => true),
      onError: (error) => err.line(styled('red', 'framewire: '), describe(error)),
    },
    (connection, request) => serveOne(connection, request, context, isJson),
  ).catch((error: NodeJS.ErrnoException) => {
    const why = getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? error.message;
    throw new Failure('ERR_LISTEN', `Could not listen on ${host}:${port}: ${why}`);
  });

  const address = service.address() as AddressInfo;
  const url = `ws://${hostAndPort(address)}/`;
  if (isJson) out.json(event('listening', { url, localAddress: address }));
  else out.line('Echoing on ', bold(url));
  if (!signal.aborted) await once(signal, 'abort');
  eraseInterrupt(context);
  await service.close({ timeout: SHUTDOWN_TIMEOUT });
  return ExitCode.Ok;
}

async function serveOne(connection: Connection, request: IncomingMessage, context: Context, isJson: boolean) {
  const { args, out, err } = context;
  const { remoteAddress } = connection;
  const log = (type: string, fields: object, text: string): void => {
    if (args.has('quiet')) return;
    if (isJson) out.json(event(type, { remoteAddress, ...fields }));
    else err.line(dim(`${clock()} `), `${remoteAddress ? hostAndPort(remoteAddress) : 'a client'} ${text}`);
  };
  let [messages, bytes] = [0, 0];
  log('accept', { path: request.url }, `opened ${request.url}`);
  void connection.closed.then((close) => {
    const text = `closed with ${describeClose(close)} (${counted(messages, 'message')}, ${size(bytes)})`;
    log('leave', { messages, bytes, close }, text);
  });
  for await (const message of connection) {
    messages++;
    bytes += Buffer.byteLength(message);
    await connection.send(message);
  }
}
