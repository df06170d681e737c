// The kit's own reading of permessage-deflate's parameters (RFC 7692 §7.1).
import { rfc6455, rfc7692 } from '../finding';
import type { Compression } from '../model/inflate';
import type { Role } from '../model/model';

export const DEFLATE = 'permessage-deflate';

/** How each side compresses what it sends. */
export type Agreement = Record<Role, Compression>;

/** Why a response is no valid answer. */
export interface Mismatch {
  id: string;
  section: string;
  why: string;
}

type Parameters = Map<string, string | undefined>;
type Kind = 'offer' | 'response';

const ROLES = ['server', 'client'] as const;
const WINDOW_BITS = /^([89]|1[0-5])$/;

export const extensionName = (element: string): string => element.split(';')[0].trim();

/** The parameters of a permessage-deflate offer or response, or what is wrong with them. */
export function readDeflate(element: string, kind: Kind): Parameters | string {
  if (extensionName(element) !== DEFLATE) return `it is not ${DEFLATE}`;
  const parameters: Parameters = new Map();
  for (const parameter of element.split(';').slice(1)) {
    const [name, ...rest] = parameter.split('=').map((part) => part.trim());
    const value = rest.length > 0 ? rest.join('=').replace(/^"(.*)"$/, '$1') : undefined;
    const problem = parameters.has(name) ? `${name} is repeated` : parameterProblem(name, value, kind);
    if (problem) return problem;
    parameters.set(name, value);
  }
  return parameters;
}

/** Undefined unless the element is a valid permessage-deflate offer or response. */
export function parseDeflate(element: string, kind: Kind): Parameters | undefined {
  const parameters = readDeflate(element, kind);
  return typeof parameters === 'string' ? undefined : parameters;
}

function parameterProblem(name: string, value: string | undefined, kind: Kind): string | undefined {
  if (/^(server|client)_no_context_takeover$/.test(name)) {
    return value === undefined ? undefined : `${name} takes no value`;
  }
  if (!/^(server|client)_max_window_bits$/.test(name)) return `the parameter "${name}" is not defined`;
  if (value === undefined && kind === 'offer' && name === 'client_max_window_bits') return undefined;
  return WINDOW_BITS.test(value ?? '') ? undefined : `${name} needs a value from 8 to 15`;
}

/** RFC 7692 only describes a valid answer here. RFC 6455 §9 has the MUST: parameters follow the extension's rules. */
const describedIn = (section: string): string => `${rfc7692(section)} and ${rfc6455('9')}`;

const windowBits = (parameters: Parameters, role: Role): number =>
  Number(parameters.get(`${role}_max_window_bits`) ?? 15);

function mismatch(response: Parameters, offer: Parameters): Mismatch | undefined {
  const demands = { server_no_context_takeover: '7.1.1.1', server_max_window_bits: '7.1.2.1' };
  for (const [name, section] of Object.entries(demands)) {
    if (offer.has(name) && !response.has(name)) {
      const why = `left out ${name}, which a server must repeat if it accepts the offer`;
      return { id: `omitted-${name}`, section: describedIn(section), why };
    }
  }
  if (windowBits(response, 'server') > windowBits(offer, 'server')) {
    const why = 'chose a larger server_max_window_bits than was offered';
    return { id: 'raised-server_max_window_bits', section: describedIn('7.1.2.1'), why };
  }
  if (response.has('client_max_window_bits') && !offer.has('client_max_window_bits')) {
    const why = 'added client_max_window_bits, which was not offered';
    return { id: 'added-client_max_window_bits', section: rfc7692('7.1.2.2'), why };
  }
  return undefined;
}

/** What the response settles, or why it is not a valid answer to any of the offers. */
export function settle(offers: string[], response: string): Agreement | Mismatch {
  const read = offers.filter((offer) => extensionName(offer) === DEFLATE).map((offer) => readDeflate(offer, 'offer'));
  const valid = read.filter((offer) => typeof offer !== 'string');
  if (valid.length === 0) {
    const why = `accepted an offer that it must decline, since ${read[0] ?? `it is not ${DEFLATE}`}`;
    return { id: 'accepted-invalid-offer', section: rfc7692('7'), why };
  }
  const accepted = readDeflate(response, 'response');
  if (typeof accepted === 'string') {
    return {
      id: 'invalid-extension-answer',
      section: describedIn('7.1'),
      why: `gave an invalid answer, since ${accepted}`,
    };
  }
  const mismatches = valid.map((offer) => mismatch(accepted, offer));
  if (mismatches.every((found) => found !== undefined)) return mismatches[0];
  const [server, client] = ROLES.map((role) => ({
    noContextTakeover: accepted.has(`${role}_no_context_takeover`),
    maxWindowBits: windowBits(accepted, role),
  }));
  return { server, client };
}

/** What the response settles, or undefined if it is not a valid answer to any of the offers. */
export function agree(offers: string[], response: string): Agreement | undefined {
  const outcome = settle(offers, response);
  return 'why' in outcome ? undefined : outcome;
}

/** The wanted response, with what an offer demands of the server added. Undefined if no offer allows it. */
export function respond(offers: string[], wanted: string): string | undefined {
  for (const offer of offers) {
    const offered: Parameters = parseDeflate(offer, 'offer') ?? new Map();
    const demands = [...offered]
      .filter(([name]) => name.startsWith('server_') && !wanted.includes(name))
      .map(([name, value]) => (value === undefined ? name : `${name}=${value}`));
    // §7.1.2.2: a server either ignores the window that a client names for itself, or answers with one no larger.
    const fitting = wanted.replace(/(?<=client_max_window_bits=)\d+/, (bits) =>
      String(Math.min(Number(bits), windowBits(offered, 'client'))),
    );
    const response = [fitting, ...demands].join('; ');
    if (agree([offer], response)) return response;
  }
  return undefined;
}
