// JSON as a tree that keeps what JSON.parse() would lose: repeated keys, `__proto__`, and numbers such as 1e999.

/** A string is the source text of a value that is not taken apart, such as `null`, `1.5` or `"a"`. */
export type Json = string | Container;

/** An array's entries have no key. */
export interface Container {
  kind: 'array' | 'object';
  entries: Entry[];
}

export interface Entry {
  key?: string;
  value: Json;
}

/** A text that is JSON, or that has JSON after a header (socket.io) or before a closing control character (SignalR). */
export interface JsonText {
  root: Json;
  /** The same text around other JSON. */
  around(root: Json): string;
}

/** One value in a tree. `put()` gives a copy of the whole tree with another value there, or with none. */
export interface Place {
  value: Json;
  key?: string;
  put(value: Json | undefined): Json;
}

/** Anything deeper stays source text, so that no function here can run out of stack. */
const MAX_DEPTH = 32;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}"]+/g;

export const quote = (text: string): string => JSON.stringify(text);
export const array = (values: Json[]): Container => ({ kind: 'array', entries: values.map((value) => ({ value })) });
export const stringIn = (value: Json): string | undefined =>
  typeof value === 'string' && value.startsWith('"') ? JSON.parse(value) : undefined;
export const isNumber = (value: Json): boolean => typeof value === 'string' && /^[-\d]/.test(value);

export function parseJsonText(text: string): JsonText | undefined {
  const end = text.length - Number(/\p{Cc}/u.test(text.slice(-1)));
  for (const start of new Set([0, Math.max(0, text.search(/[[{]/))])) {
    const source = text.slice(start, end);
    try {
      JSON.parse(source);
    } catch {
      continue;
    }
    return { root: parse(source), around: (root) => text.slice(0, start) + print(root) + text.slice(end) };
  }
  return undefined;
}

/** The source is known to be valid, so commas and colons need no attention. */
function parse(source: string): Json {
  const tokens = [...source.matchAll(TOKEN)];
  let next = 0;
  function read(depth: number): Json {
    const { 0: token, index: start } = tokens[next++];
    if (token !== '[' && token !== '{') return token;
    if (depth === MAX_DEPTH) {
      for (let open = 1; open > 0; next++)
        open += '[{'.includes(tokens[next][0]) ? 1 : ']}'.includes(tokens[next][0]) ? -1 : 0;
      return source.slice(start, tokens[next - 1].index + 1);
    }
    const entries: Entry[] = [];
    while (!']}'.includes(tokens[next][0])) {
      entries.push({ key: token === '{' ? JSON.parse(tokens[next++][0]) : undefined, value: read(depth + 1) });
    }
    next++;
    return { kind: token === '[' ? 'array' : 'object', entries };
  }
  return read(0);
}

export function print(json: Json): string {
  if (typeof json === 'string') return json;
  const parts = json.entries.map(({ key, value }) => (key === undefined ? '' : `${quote(key)}:`) + print(value));
  return json.kind === 'array' ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
}

/** Every value in the tree, each container before what it holds. Of a long container, only the first `width` values. */
export function placesIn(root: Json, width = Infinity): Place[] {
  const places: Place[] = [];
  function visit(place: Place): void {
    places.push(place);
    const { value: parent } = place;
    if (typeof parent === 'string') return;
    for (const [index, { key, value }] of parent.entries.slice(0, width).entries()) {
      const put = (other: Json | undefined) => {
        const entries = parent.entries.toSpliced(index, 1, ...(other === undefined ? [] : [{ key, value: other }]));
        return place.put({ ...parent, entries });
      };
      visit({ value, key, put });
    }
  }
  visit({ value: root, put: (other) => other ?? '' });
  return places;
}

/** The JSON inside a string, as SockJS and many message brokers wrap it. */
export function jsonInString(value: Json): Json | undefined {
  const inner = stringIn(value);
  return inner !== undefined && /^[[{]/.test(inner) ? parseJsonText(inner)?.root : undefined;
}

export const nested = (kind: Container['kind'], depth: number, key = 'a', core = 'null'): string =>
  kind === 'array'
    ? `${'['.repeat(depth)}${']'.repeat(depth)}`
    : `${`{${quote(key)}:`.repeat(depth)}${core}${'}'.repeat(depth)}`;
