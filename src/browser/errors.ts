/** A connection could not be opened. A browser does not tell a page why, nor what the server answered. */
export class DialError extends Error {
  override readonly name = 'DialError';
  readonly code = 'ERR_CONNECT';
}

/** More arrived than was read and the queue may hold. A browser cannot pause a WebSocket. */
export class ReceiveLimitError extends Error {
  override readonly name = 'ReceiveLimitError';
  readonly code = 'ERR_MAX_UNREAD_AMOUNT';

  constructor(limit: number) {
    super(`Messages are read too slowly: the receive queue would pass maxUnreadAmount (${limit} bytes)`);
  }
}
