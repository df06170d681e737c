// ws's `extension` and `subprotocol` exports: our parsers, in its shapes.
import { type Extension, type ExtensionParameter, formatExtensions, parseExtensions } from '../../handshake/extensions';
import { parseSubprotocols } from '../../handshake/subprotocols';

type OneOrMany<T> = T | T[];
export type ParameterObject = Record<string, OneOrMany<string | number | true>>;

export function toParameterList(parameters: ParameterObject): ExtensionParameter[] {
  return Object.entries(parameters).flatMap(([name, values]) =>
    [values].flat().map((value): ExtensionParameter => [name, value === true || String(value)]),
  );
}

/** With no prototype, so that `__proto__` and `constructor` are names like any other. */
function group<T>(entries: readonly (readonly [string, T])[]): Record<string, T[]> {
  const groups: Record<string, T[]> = Object.create(null);
  for (const [name, value] of entries) {
    groups[name] ??= [];
    groups[name].push(value);
  }
  return groups;
}

export const extension = {
  parse(header: string): Record<string, Record<string, (string | true)[]>[]> {
    return group(parseExtensions(header).map(({ name, parameters }) => [name, group(parameters)]));
  },
  format(extensions: Record<string, OneOrMany<ParameterObject>>): string {
    const list = Object.entries(extensions).flatMap(([name, offers]) =>
      [offers].flat().map((offer): Extension => ({ name, parameters: toParameterList(offer) })),
    );
    return formatExtensions(list);
  },
};

export const subprotocol = {
  parse(header: string): Set<string> {
    return new Set(parseSubprotocols(header));
  },
};
