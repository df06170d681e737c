import type { CloseInfo } from '../frame/close-code';

export type { CloseInfo };

export type TimeoutErrorCode =
  | 'ERR_DIAL_TIMEOUT'
  | 'ERR_READ_TIMEOUT'
  | 'ERR_WRITE_TIMEOUT'
  | 'ERR_PING_TIMEOUT'
  | 'ERR_HEARTBEAT_TIMEOUT'
  | 'ERR_CLOSE_TIMEOUT';

/** A deadline passed. `code` tells which. */
export class TimeoutError extends Error {
  override readonly name = 'TimeoutError';
  /** Which deadline passed. */
  readonly code: TimeoutErrorCode;

  constructor(code: TimeoutErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** More was sent than the peer took and the queue may hold. */
export class BufferLimitError extends Error {
  override readonly name = 'BufferLimitError';
  readonly code = 'ERR_MAX_BUFFERED_AMOUNT';

  constructor(limit: number) {
    super(`The peer reads too slowly: the send queue would pass maxBufferedAmount (${limit} bytes)`);
  }
}

/** The connection is closed or closing. `cause` is the fault behind that, if there was one. */
export class ConnectionClosedError extends Error implements CloseInfo {
  override readonly name = 'ConnectionClosedError';
  /** The code of the first close frame: 1005 if it had none, and 1006 if the connection broke. */
  readonly code: number;
  /** The reason in that frame, or ''. */
  readonly reason: string;
  /** Whether both ends sent their close frame. */
  readonly clean: boolean;
  /** Which end began the close. */
  readonly closedBy: 'local' | 'remote';

  constructor({ code, reason, clean }: CloseInfo, closedBy: 'local' | 'remote', cause?: Error) {
    const why = cause?.message ?? (reason && JSON.stringify(reason));
    const who = closedBy === 'local' ? 'this end' : 'the peer';
    super(`The connection was closed by ${who} with ${code}${why ? `: ${why}` : ''}`, cause && { cause });
    this.code = code;
    this.reason = reason;
    this.clean = clean;
    this.closedBy = closedBy;
  }
}
