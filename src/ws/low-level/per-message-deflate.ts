import type { PerMessageDeflateOptions } from '../../deflate/compression';
import { Compression } from '../../deflate/compression';
import { tooBig } from '../../frame/receive/assembler';
import {
  answerDeflate,
  confirmDeflate,
  DEFLATE,
  type DeflateParameters,
  type DeflatePreferences,
  offerDeflate,
  readDeflateParameters,
} from '../../handshake/deflate';
import type { Extension } from '../../handshake/extensions';
import { Fifo } from '../../support/fifo';
import { translateFault } from '../errors';
import { looseLimit } from '../options';
import { type ParameterObject, toParameterList } from './header-objects';

/** Unlike `chooseDeflate`, this throws if any offer is malformed or none suits, as a ws server then refuses. */
export function acceptOffers(
  offers: readonly Pick<Extension, 'parameters'>[],
  preferences: DeflatePreferences,
): DeflateParameters {
  const answers = offers.map(({ parameters }) => answerDeflate(readDeflateParameters(parameters, true), preferences));
  const answer = answers.find(Boolean);
  if (answer) return answer;
  throw new Error('None of the extension offers can be accepted');
}

type Done = (error: Error | null, data?: Buffer) => void;
export type Extensions = Record<string, PerMessageDeflate | undefined>;

/** Runs jobs one after another, since a compression context takes only one at a time. */
class JobQueue {
  readonly #jobs = new Fifo<{ work(done: Done): void; done: Done }>();

  add(work: (done: Done) => void, done: Done): void {
    this.#jobs.push({ work, done });
    if (this.#jobs.length === 1) this.#start();
  }

  cancel(error: Error): void {
    for (let job = this.#jobs.shift(); job; job = this.#jobs.shift()) process.nextTick(job.done, error);
  }

  #start(): void {
    this.#jobs.first?.work((...result) => {
      const job = this.#jobs.shift();
      this.#start();
      job?.done(...result);
    });
  }
}

/** The compression of one connection (RFC 7692), for a program that does the handshake or the framing by itself. */
export class PerMessageDeflate {
  /** The parameters that were agreed. Null until `accept` has run. */
  params: DeflateParameters | null = null;

  readonly #options: PerMessageDeflateOptions & { isServer?: boolean; maxPayload?: number };
  #outgoing: JobQueue | undefined;
  #incoming: JobQueue | undefined;
  #compression: Compression | undefined;
  #inflated = 0;
  /** Once a message is too large, the rest of the stream cannot be read. */
  #refusal: Error | undefined;

  /** `isServer` is false by default. `maxPayload` limits the bytes of an inflated message; by default nothing does. */
  constructor(options?: PerMessageDeflateOptions & { isServer?: boolean; maxPayload?: number }) {
    this.#options = options ?? {};
  }

  /** The object that stands for an open connection's compression. @internal */
  static over(compression: Compression, maxPayload = 0): PerMessageDeflate {
    const view = new PerMessageDeflate({ maxPayload });
    view.params = compression.agreed;
    view.#compression = compression;
    return view;
  }

  /** The name in the Sec-WebSocket-Extensions header: 'permessage-deflate'. */
  static get extensionName(): string {
    return DEFLATE;
  }

  /** @internal */
  get compression(): Compression {
    this.#compression ??= new Compression(this.params ?? {}, this.#options, Boolean(this.#options.isServer));
    return this.#compression;
  }

  /** The parameters that a client with these options offers. */
  offer(): DeflateParameters {
    return offerDeflate(this.#options);
  }

  /** Agrees on parameters, from the client's offers or the server's answer. It throws if none is acceptable. */
  accept(configurations: ParameterObject[]): DeflateParameters {
    const lists = configurations.map((configuration) => ({ parameters: toParameterList(configuration) }));
    this.params = this.#options.isServer
      ? acceptOffers(lists, this.#options)
      : confirmDeflate(readDeflateParameters(lists[0].parameters, false), this.#options);
    return this.params;
  }

  /** Compresses a part of a message. `fin` is true for its last part. */
  compress(data: Buffer | string, fin: boolean, callback: Done): void {
    const bytes = Buffer.from(data);
    this.#outgoing ??= new JobQueue();
    this.#outgoing.add((done) => {
      this.compression.deflater.compress(bytes, fin, (error, output) => (error ? done(error) : done(null, output)));
    }, callback);
  }

  /** Inflates a part of a message. `fin` is true for its last part. */
  decompress(data: Buffer, fin: boolean, callback: Done): void {
    const bytes = Buffer.from(data);
    this.#incoming ??= new JobQueue();
    this.#incoming.add((done) => this.#inflate(bytes, fin, done), callback);
  }

  #inflate(data: Buffer, fin: boolean, done: Done): void {
    if (this.#refusal) {
      process.nextTick(done, this.#refusal);
      return;
    }
    const chunks: Buffer[] = [];
    const { inflater } = this.compression;
    const limit = looseLimit(this.#options.maxPayload);
    inflater.write(data, fin, {
      onInflated: (chunk) => {
        chunks.push(chunk);
        this.#inflated += chunk.length;
        if (this.#inflated <= limit) return;
        inflater.close();
        this.#refusal = translateFault(tooBig('maxPayload'));
        done(this.#refusal);
      },
      onInflateDone: (error) => {
        if (fin) this.#inflated = 0;
        if (error) done(error);
        else done(null, Buffer.concat(chunks));
      },
    });
  }

  /** Frees both contexts. The callbacks of unfinished calls get an error. */
  cleanup(): void {
    this.#compression?.deflater.close();
    this.#compression?.inflater.close();
    this.#compression = this.#refusal = undefined;
    this.#inflated = 0;
    const error = new Error('The deflate stream was closed while data was being processed');
    for (const jobs of [this.#outgoing, this.#incoming]) jobs?.cancel(error);
  }
}
