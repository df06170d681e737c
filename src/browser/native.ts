// The part of the WHATWG WebSocket that is used here. The project is not compiled against the DOM's types.

export const OPEN = 1;

export interface NativeSocket {
  readonly url: string;
  readonly protocol: string;
  readonly extensions: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  binaryType: string;
  onopen: (() => void) | null;
  onerror: (() => void) | null;
  onmessage: ((event: { data: string | ArrayBuffer }) => void) | null;
  onclose: ((event: { code: number; reason: string; wasClean: boolean }) => void) | null;
  send(data: string | Uint8Array): void;
  close(code?: number, reason?: string): void;
}

interface Scope {
  WebSocket?: new (url: string, protocols: string[]) => NativeSocket;
  location?: { href: string };
}

export function openNative(address: string | URL, protocols: string | readonly string[]): NativeSocket {
  const { WebSocket, location } = globalThis as Scope;
  if (WebSocket === undefined) throw new TypeError("There is no global WebSocket here. In Node.js, import 'framewire'");
  let url: URL;
  try {
    // Older browsers take neither a relative URL nor an http one.
    url = new URL(address, location?.href);
  } catch (cause) {
    throw new SyntaxError(`Invalid URL: ${address}`, { cause });
  }
  const socket = new WebSocket(url.href.replace(/^http/, 'ws'), [protocols].flat());
  socket.binaryType = 'arraybuffer';
  return socket;
}
