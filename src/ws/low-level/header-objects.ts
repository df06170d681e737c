// The `extension` and `subprotocol` exports. They run our parsers, and give the results the shapes that ws gives.
import { type Extension, type ExtensionParameter, formatExtensions, parseExtensions } from '../../handshake/extensions';
import { parseSubprotocols } from '../../handshake/subprotocols';

type OneOrMany<T> = T | T[];
export type ParameterObject = Record<string, OneOrMany<string | number | true>>;

export function toParameterList(parameters: ParameterObject): ExtensionParameter[] {
  return Object.entries(parameters).flatMap(([name, values]) =>
    [values].flat().map((value): ExtensionParameter => [name, value === true || String(value)]),
  );
}

/** Groups values by name. The result has no prototype, so that `__proto__` and `constructor` are names like any other. */
function group<T>(entries: readonly (readonly [string, T])[]): Record<string, T[]> {
  const groups: Record<string, T[]> = Object.create(null);
  for (const [name, value] of entries) {
    groups[name] ??= [];
    groups[name].push(value);
  }
  return groups;
}

/** Reads and writes the Sec-WebSocket-Extensions header. */
export const extension = {
  /** The offers of each extension, with every value of each parameter. A malformed header is a SyntaxError. */
  parse(header: string): Record<string, Record<string, (string | true)[]>[]> {
    return group(parseExtensions(header).map(({ name, parameters }) => [name, group(parameters)]));
  },
  /** The header's value for extensions in the shape that `parse` gives. */
  format(extensions: Record<string, OneOrMany<ParameterObject>>): string {
    const list = Object.entries(extensions).flatMap(([name, offers]) =>
      [offers].flat().map((offer): Extension => ({ name, parameters: toParameterList(offer) })),
    );
    return formatExtensions(list);
  },
};

/** Reads the Sec-WebSocket-Protocol header. */
export const subprotocol = {
  /** The names in the client's order. A malformed header or a repeated name is a SyntaxError. */
  parse(header: string): Set<string> {
    return new Set(parseSubprotocols(header));
  },
};
