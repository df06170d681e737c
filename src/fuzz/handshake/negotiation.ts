// The kit's own reading of permessage-deflate's parameters (RFC 7692 §7.1).
import type { Compression } from '../model/inflate';
import type { Role } from '../model/model';

export const DEFLATE = 'permessage-deflate';

/** How each side compresses what it sends. */
export type Agreement = Record<Role, Compression>;

type Parameters = Map<string, string | undefined>;

const ROLES = ['server', 'client'] as const;
const WINDOW_BITS = /^([89]|1[0-5])$/;

export const extensionName = (element: string): string => element.split(';')[0].trim();

/** Undefined unless the element is a valid permessage-deflate offer or response. */
export function parseDeflate(element: string, kind: 'offer' | 'response'): Parameters | undefined {
  if (extensionName(element) !== DEFLATE) return undefined;
  const parameters: Parameters = new Map();
  for (const parameter of element.split(';').slice(1)) {
    const [name, value, excess] = parameter.split('=').map((part) => part.trim());
    const unquoted = value?.replace(/^"(.*)"$/, '$1');
    if (excess !== undefined || parameters.has(name) || !isValidParameter(name, unquoted, kind)) return undefined;
    parameters.set(name, unquoted);
  }
  return parameters;
}

function isValidParameter(name: string, value: string | undefined, kind: 'offer' | 'response'): boolean {
  if (/^(server|client)_no_context_takeover$/.test(name)) return value === undefined;
  if (!/^(server|client)_max_window_bits$/.test(name)) return false;
  return value === undefined ? kind === 'offer' && name === 'client_max_window_bits' : WINDOW_BITS.test(value);
}

const windowBits = (parameters: Parameters, role: Role): number =>
  Number(parameters.get(`${role}_max_window_bits`) ?? 15);

function answers(response: Parameters, offer: Parameters): boolean {
  // §7.1.1.1
  if (offer.has('server_no_context_takeover') && !response.has('server_no_context_takeover')) return false;
  // §7.1.2.1
  if (windowBits(response, 'server') > windowBits(offer, 'server')) return false;
  // §7.1.2.2
  return offer.has('client_max_window_bits') || !response.has('client_max_window_bits');
}

/** What the response settles, or undefined if it is not a valid answer to any of the offers. */
export function agree(offers: string[], response: string): Agreement | undefined {
  const accepted = parseDeflate(response, 'response');
  if (!accepted) return undefined;
  if (!offers.map((offer) => parseDeflate(offer, 'offer')).some((offer) => offer && answers(accepted, offer))) {
    return undefined;
  }
  const [server, client] = ROLES.map((role) => ({
    noContextTakeover: accepted.has(`${role}_no_context_takeover`),
    maxWindowBits: windowBits(accepted, role),
  }));
  return { server, client };
}

/** The wanted response, with what an offer demands of the server added. Undefined if no offer allows it. */
export function respond(offers: string[], wanted: string): string | undefined {
  for (const offer of offers) {
    const demands = [...(parseDeflate(offer, 'offer') ?? [])]
      .filter(([name]) => name.startsWith('server_') && !wanted.includes(name))
      .map(([name, value]) => (value === undefined ? name : `${name}=${value}`));
    const response = [wanted, ...demands].join('; ');
    if (agree([offer], response)) return response;
  }
  return undefined;
}
