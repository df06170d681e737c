import { rfc6455, rfc7692 } from '../finding';
import { EXTENSIONS, PROTOCOL } from '../handshake/handshake';
import { BAD_DEFLATE_PARAMETERS, BAD_REQUESTS, BAD_RESPONSES, type Edit, set } from '../handshake/invalid';
import { DEFLATE } from '../handshake/negotiation';
import type { Role } from '../model/model';
import { sendBadOffer, sendBadRequest, sendBadResponse, sendUnknownVersion } from '../play/bad-handshake';
import type { Scenario } from '../play/scenario';
import { ping } from '../raw-frame';
import { type Case, talk } from './case';

const renameHeaders =
  (rename: (name: string) => string): Edit =>
  (head) => ({ ...head, headers: head.headers.map(([name, value]) => [rename(name), value]) });

export function handshakeCases(role: Role): Case[] {
  const section = rfc6455(role === 'server' ? '4.2.1' : '4.1');
  const valid = (name: string, edit?: Edit) => opens(name, section, { edit });
  return [
    valid('plain'),
    valid(
      'header names in lower case',
      renameHeaders((name) => name.toLowerCase()),
    ),
    valid(
      'header names in upper case',
      renameHeaders((name) => name.toUpperCase()),
    ),
    valid('headers in reverse order', (head) => ({ ...head, headers: head.headers.toReversed() })),
    valid('Upgrade: WebSocket', set('Upgrade', 'WebSocket')),
    valid('Connection: upgrade', set('Connection', 'upgrade')),
    valid('an unknown header', set('X-Unknown', 'a, b; c="d"')),
    opens('written byte by byte', section, { headChunks: [1] }),
    ...(role === 'server' ? serverCases() : clientCases()),
  ];
}

function opens(name: string, section: string, scenario: Partial<Scenario>): Case {
  return talk(`handshake: ${name}`, section, [ping('open')], scenario);
}

function serverCases(): Case[] {
  const section = rfc6455('4.2.1');
  // Every handshake judges the answer to its offers, so these cases only have to make one.
  const offer = (name: string, where: string, value: string) => opens(name, where, { edit: set(EXTENSIONS, value) });
  return [
    opens('Connection: keep-alive, Upgrade', section, { edit: set('Connection', 'keep-alive, Upgrade') }),
    opens('subprotocols', rfc6455('4.2.2'), {
      edit: set(PROTOCOL, 'first.invalid, second.invalid'),
      mayBeRefused: true,
    }),
    offer('an unknown extension', rfc6455('9.1'), 'x-unknown; a=1'),
    offer('an unknown extension before compression', rfc7692('5'), `x-unknown, ${DEFLATE}`),
    offer('two compression offers', rfc7692('5'), `${DEFLATE}; server_max_window_bits=10, ${DEFLATE}`),
    ...BAD_DEFLATE_PARAMETERS.map(
      (parameters): Case => ({
        name: `handshake: a compression offer with ${parameters}`,
        section: rfc7692('7'),
        run: (target) => sendBadOffer(target, `${DEFLATE}; ${parameters}`),
      }),
    ),
    ...Object.entries(BAD_REQUESTS).map(
      ([name, edit]): Case => ({
        name: `handshake: ${name}`,
        section,
        run: (target) => sendBadRequest(target, name, edit),
      }),
    ),
    { name: 'handshake: version 99', section: rfc6455('4.4'), run: sendUnknownVersion },
  ];
}

function clientCases(): Case[] {
  const refuses = (name: string, section: string, edit: Edit): Case => ({
    name: `handshake: ${name}`,
    section,
    run: (target) => sendBadResponse(target, edit, section),
  });
  return [
    opens('another reason phrase', rfc6455('4.1'), { edit: (head) => ({ ...head, line: 'HTTP/1.1 101 Go Ahead' }) }),
    ...Object.entries(BAD_RESPONSES).map(([name, edit]) => refuses(name, rfc6455('4.1'), edit)),
    ...[...BAD_DEFLATE_PARAMETERS, 'client_max_window_bits'].map((parameters) =>
      refuses(`a compression response with ${parameters}`, rfc7692('7'), set(EXTENSIONS, `${DEFLATE}; ${parameters}`)),
    ),
    refuses('compression accepted twice', rfc7692('5'), set(EXTENSIONS, `${DEFLATE}, ${DEFLATE}`)),
  ];
}
