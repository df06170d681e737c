import { CloseCode } from '../frame/close-code';
import { type Sendable, toPayload } from '../support/payload';
import { bytesOf } from './data';
import type { Inbox } from './inbox';
import type { Sending } from './sending';
import type { Session } from './session';

export interface ByteStreams {
  /** The bytes of all messages, text as UTF-8. */
  readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  /** Each chunk is a binary message. */
  writable: WritableStream<Sendable>;
}

/** A WebSocket cannot be half closed, so ending either stream closes the connection. */
export function byteStreams(session: Session, inbox: Inbox, sending: Sending): ByteStreams {
  const cancelled = new AbortController();
  const readable: ByteStreams['readable'] = new ReadableStream(
    {
      async pull(controller) {
        let message = await inbox.nextUntilClosed(cancelled.signal);
        while (message?.length === 0) message = await inbox.nextUntilClosed(cancelled.signal);
        if (message === undefined) controller.close();
        else controller.enqueue(bytesOf(message));
      },
      cancel(reason) {
        cancelled.abort();
        session.close(reason === undefined ? CloseCode.Normal : CloseCode.InternalError);
      },
    },
    // Nothing is read ahead, so all that waits counts toward the inbox's limit.
    { highWaterMark: 0 },
  );
  const writable: ByteStreams['writable'] = new WritableStream({
    async write(chunk, controller) {
      try {
        const bytes = typeof chunk === 'string' ? bytesOf(chunk) : toPayload(chunk);
        // With the signal, an abort does not wait behind a stalled peer.
        await sending.send(bytes, (controller as { signal?: AbortSignal }).signal);
      } catch (error) {
        session.close(CloseCode.InternalError);
        throw error;
      }
    },
    async close() {
      await sending.flush();
      session.close(CloseCode.Normal);
    },
    abort: () => session.close(CloseCode.InternalError),
  });
  return { readable, writable };
}
