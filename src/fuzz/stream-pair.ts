import { Duplex } from 'node:stream';

export interface StreamPair {
  client: Duplex;
  server: Duplex;
  /** Destroys both ends. What is still on its way is lost. */
  cut(): void;
}

/** One end of a link. As with TCP, bytes arrive later, a slow reader holds the writer back, and a lost peer ends it. */
class End extends Duplex {
  peer!: End;
  private inFlight = 0;
  private resumeWriter: (() => void) | undefined;

  override _read(): void {
    const resume = this.resumeWriter;
    this.resumeWriter = undefined;
    resume?.();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    this.transmit(Buffer.from(chunk), done);
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this.transmit(Buffer.concat(chunks.map(({ chunk }) => chunk)), done);
  }

  override _final(done: () => void): void {
    this.transmitEnd();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.transmitEnd();
    this._read();
    done(error);
  }

  /** Like a kernel, takes a write at once unless the reader has fallen behind. */
  private transmit(bytes: Buffer, done: () => void): void {
    const { peer } = this;
    const hasRoom = peer.destroyed || peer.readableLength + this.inFlight + bytes.length < peer.readableHighWaterMark;
    this.inFlight += bytes.length;
    setImmediate(() => {
      this.inFlight -= bytes.length;
      const wantsMore = peer.destroyed || peer.push(bytes);
      if (hasRoom) return;
      if (wantsMore || peer.destroyed) done();
      else peer.resumeWriter = done;
    });
    if (hasRoom) done();
  }

  private transmitEnd(): void {
    setImmediate(() => this.peer.destroyed || this.peer.push(null));
  }
}

/** Two byte streams, joined in memory. */
export function streamPair(): StreamPair {
  const client = new End();
  const server = new End();
  client.peer = server;
  server.peer = client;
  return {
    client,
    server,
    cut() {
      client.destroy();
      server.destroy();
    },
  };
}
