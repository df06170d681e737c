// Sec-WebSocket-Extensions, RFC 6455 §9.1. Extensions and parameters are kept in lists and not in objects, since their
// order matters and a peer chooses their names.
import { isToken, Scanner } from './tokens';

/** A name with its value, or with true where it has none. */
export type ExtensionParameter = [name: string, value: string | true];

export interface Extension {
  name: string;
  parameters: ExtensionParameter[];
}

/** Throws a SyntaxError for a header that breaks the grammar. */
export function parseExtensions(header: string): Extension[] {
  const scanner = new Scanner(header);
  const extensions: Extension[] = [];
  do {
    const extension: Extension = { name: scanner.token(), parameters: [] };
    while (scanner.separator(';'))
      extension.parameters.push([scanner.token(), !scanner.separator('=') || scanner.value()]);
    extensions.push(extension);
  } while (scanner.separator(','));
  scanner.end();
  return extensions;
}

/** Writes the header. Throws a SyntaxError for a name or a value that is not a token. */
export function formatExtensions(extensions: readonly Extension[]): string {
  let header = '';
  for (const { name, parameters } of extensions) {
    header += header === '' ? token(name) : `, ${token(name)}`;
    for (const [key, value] of parameters)
      header += value === true ? `; ${token(key)}` : `; ${token(key)}=${token(value)}`;
  }
  return header;
}

function token(text: string): string {
  if (isToken(text)) return text;
  throw new SyntaxError(`${JSON.stringify(text)} is not a token, so it cannot be part of an extension`);
}
