// Negotiating permessage-deflate, RFC 7692 §5 and §7.1.
import type { Extension, ExtensionParameter } from './extensions';

export const DEFLATE = 'permessage-deflate';
export const MAX_WINDOW_BITS = 15;

/** True or a number asks for a parameter, false rules it out, and undefined leaves it to the peer. */
export interface DeflatePreferences {
  /** Whether the server compresses each message without the ones before it. Default: up to the peer. */
  serverNoContextTakeover?: boolean | undefined;
  /** Whether the client compresses each message without the ones before it. Default: up to the peer. */
  clientNoContextTakeover?: boolean | undefined;
  /** The server's window as a power of two, from 8 to 15. Default: up to the peer. */
  serverMaxWindowBits?: number | boolean | undefined;
  /** The client's window as a power of two, from 8 to 15. Default: up to the peer. */
  clientMaxWindowBits?: number | boolean | undefined;
}

/** The parameters of an offer or a response, as they are spelled on the wire. */
export interface DeflateParameters {
  server_no_context_takeover?: true;
  client_no_context_takeover?: true;
  server_max_window_bits?: number;
  /** True, in an offer only, lets the server choose. */
  client_max_window_bits?: number | true;
}

/** §7.1.2 */
const isWindowBits = (value: unknown): boolean => /^(8|9|1[0-5])$/.test(String(value));

export function checkDeflatePreferences(preferences: DeflatePreferences): void {
  for (const name of ['serverMaxWindowBits', 'clientMaxWindowBits'] as const) {
    const bits = preferences[name];
    if (typeof bits === 'number' && !isWindowBits(bits)) {
      throw new RangeError(`${name} must be an integer from 8 to 15, not ${bits}`);
    }
  }
}

function readValue([name, value]: ExtensionParameter, isOffer: boolean): number | true {
  if (name === 'server_no_context_takeover' || name === 'client_no_context_takeover') {
    if (value === true) return true;
  } else if (name === 'server_max_window_bits' || name === 'client_max_window_bits') {
    if (isWindowBits(value)) return Number(value);
    if (value === true && isOffer && name === 'client_max_window_bits') return true;
  } else {
    throw new Error(`Unknown parameter "${name}"`);
  }
  throw new TypeError(`Invalid value for parameter "${name}": ${value}`);
}

/** §7: throws for a parameter that is unknown, repeated, or has a value that it may not have. */
export function readDeflateParameters(list: readonly ExtensionParameter[], isOffer: boolean): DeflateParameters {
  const parameters: Record<string, number | true> = {};
  for (const parameter of list) {
    const [name] = parameter;
    if (Object.hasOwn(parameters, name)) throw new Error(`Parameter "${name}" must have only a single value`);
    parameters[name] = readValue(parameter, isOffer);
  }
  return parameters;
}

export function deflateExtension(parameters: DeflateParameters): Extension {
  return { name: DEFLATE, parameters: Object.entries(parameters).map(spellParameter) };
}

function spellParameter([name, value]: [string, number | true]): ExtensionParameter {
  return [name, value === true || String(value)];
}

export function offerDeflate(preferences: DeflatePreferences): DeflateParameters {
  const { serverMaxWindowBits, clientMaxWindowBits } = preferences;
  const offer: DeflateParameters = {};
  if (preferences.serverNoContextTakeover) offer.server_no_context_takeover = true;
  if (preferences.clientNoContextTakeover) offer.client_no_context_takeover = true;
  if (typeof serverMaxWindowBits === 'number') offer.server_max_window_bits = serverMaxWindowBits;
  if (clientMaxWindowBits !== false) offer.client_max_window_bits = clientMaxWindowBits || true;
  return offer;
}

/** The server's response to one offer, or undefined where the offer does not suit it. */
export function answerDeflate(
  offer: DeflateParameters,
  preferences: DeflatePreferences,
): DeflateParameters | undefined {
  const { serverMaxWindowBits: serverBits, clientMaxWindowBits: clientBits } = preferences;
  const response = { ...offer };

  // §7.1.1
  if (offer.server_no_context_takeover && preferences.serverNoContextTakeover === false) return undefined;
  if (preferences.serverNoContextTakeover) response.server_no_context_takeover = true;
  if (preferences.clientNoContextTakeover) response.client_no_context_takeover = true;

  // §7.1.2.1: the same size as offered, or smaller.
  if (serverBits === false && offer.server_max_window_bits) return undefined;
  if (typeof serverBits === 'number') {
    if (serverBits > (offer.server_max_window_bits ?? MAX_WINDOW_BITS)) return undefined;
    response.server_max_window_bits = serverBits;
  }

  // §7.1.2.2: only a client that offered the parameter may be given a limit.
  const offeredBits = offer.client_max_window_bits;
  if (typeof clientBits === 'number') {
    if (offeredBits === undefined || (offeredBits !== true && clientBits > offeredBits)) return undefined;
    response.client_max_window_bits = clientBits;
  } else if (offeredBits === true || clientBits === false) {
    delete response.client_max_window_bits;
  }
  return response;
}

/** §5: the response to the first offer that is well formed and suits the server. The others are declined. */
export function chooseDeflate(
  offers: readonly Extension[],
  preferences: DeflatePreferences,
): DeflateParameters | undefined {
  for (const { name, parameters } of offers) {
    if (name !== DEFLATE) continue;
    try {
      const response = answerDeflate(readDeflateParameters(parameters, true), preferences);
      if (response) return response;
    } catch {
      // §7: a malformed offer is declined, which is no reason to refuse the connection.
    }
  }
  return undefined;
}

/** What a client works with after the server's response. Throws where the response does not fit the offer. */
export function confirmDeflate(response: DeflateParameters, preferences: DeflatePreferences): DeflateParameters {
  const offer = offerDeflate(preferences);
  const size = (bits: number | true | undefined): number => (typeof bits === 'number' ? bits : MAX_WINDOW_BITS);
  if (response.client_no_context_takeover && preferences.clientNoContextTakeover === false) {
    throw new Error('Unexpected parameter "client_no_context_takeover"');
  }
  // §7.1.1.1, §7.1.2.1: a server accepts what is asked of it by repeating it.
  for (const name of ['server_no_context_takeover', 'server_max_window_bits'] as const) {
    if (offer[name] && !response[name]) throw new Error(`Missing parameter "${name}"`);
  }
  // §7.1.2: a size may only shrink, and the client's only if it offered the parameter.
  for (const name of ['server_max_window_bits', 'client_max_window_bits'] as const) {
    const isUnasked = name === 'client_max_window_bits' && offer[name] === undefined;
    if (response[name] !== undefined && (isUnasked || size(response[name]) > size(offer[name]))) {
      throw new Error(`Unexpected or invalid parameter "${name}"`);
    }
  }
  // §7.1.1.2, §7.1.2.2: a client keeps to the limits that it offered for itself, even if the server does not repeat them.
  const agreed = { ...response };
  if (offer.client_no_context_takeover) agreed.client_no_context_takeover = true;
  if (typeof offer.client_max_window_bits === 'number') agreed.client_max_window_bits ??= offer.client_max_window_bits;
  return agreed;
}
