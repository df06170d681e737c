import { parseUrl } from '../../support/url';
import { FuzzError } from '../fuzz-error';

// The URL parser has already rewritten every other spelling of an address, such as 0x7f.1, to these forms.
const LOOPBACK_HOST = /^(localhost|127\.\d+\.\d+\.\d+|\[::1\]|\[::ffff:7f[0-9a-f]{2}:[0-9a-f]{1,4}\])$/;

/**
 * The kit sends malformed frames, so it takes only a ws: or wss: URL on loopback unless `allowRemote` is true
 * (default false). Returns the parsed URL or throws. It resolves no name and opens no socket.
 */
export function allowedUrl(target: string | URL, { allowRemote }: { allowRemote?: boolean } = {}): URL {
  const url = parseUrl(target);
  if (url?.protocol !== 'ws:' && url?.protocol !== 'wss:') {
    throw new FuzzError('ERR_FUZZ_INVALID_TARGET', 'The target must be a URL that starts with ws:// or wss://');
  }
  if (allowRemote === true || LOOPBACK_HOST.test(url.hostname)) return url;
  throw new FuzzError(
    'ERR_FUZZ_REMOTE_TARGET',
    `${url.hostname} is not a loopback address, and this test sends malformed frames. ` +
      'If the server is yours to test, pass --allow-remote (allowRemote: true).',
  );
}
