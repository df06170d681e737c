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

/** Runs jobs one after another, as each context takes one at a time. */
class Line {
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

/** ws's class for one connection's permessage-deflate. */
export class PerMessageDeflate {
  params: DeflateParameters | null = null;

  readonly #options: PerMessageDeflateOptions & { isServer?: boolean; maxPayload?: number };
  readonly #outgoing = new Line();
  readonly #incoming = new Line();
  #compression: Compression | undefined;
  #inflated = 0;
  /** Once a message is too large, the rest of the stream cannot be read. */
  #refusal: Error | undefined;

  constructor(options?: PerMessageDeflateOptions & { isServer?: boolean; maxPayload?: number }) {
    this.#options = options ?? {};
  }

  static get extensionName(): string {
    return DEFLATE;
  }

  /** @internal */
  get compression(): Compression {
    this.#compression ??= new Compression(this.params ?? {}, this.#options, Boolean(this.#options.isServer));
    return this.#compression;
  }

  offer(): DeflateParameters {
    return offerDeflate(this.#options);
  }

  /** Takes the offers on a server, and the response on a client. */
  accept(configurations: ParameterObject[]): DeflateParameters {
    const lists = configurations.map((configuration) => ({ parameters: toParameterList(configuration) }));
    this.params = this.#options.isServer
      ? acceptOffers(lists, this.#options)
      : confirmDeflate(readDeflateParameters(lists[0].parameters, false), this.#options);
    return this.params;
  }

  compress(data: Buffer | string, fin: boolean, callback: Done): void {
    const bytes = Buffer.from(data);
    this.#outgoing.add((done) => {
      this.compression.deflater.compress(bytes, fin, (error, output) => (error ? done(error) : done(null, output)));
    }, callback);
  }

  decompress(data: Buffer, fin: boolean, callback: Done): void {
    const bytes = Buffer.from(data);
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

  cleanup(): void {
    this.#compression?.deflater.close();
    this.#compression?.inflater.close();
    this.#compression = this.#refusal = undefined;
    this.#inflated = 0;
    const error = new Error('The deflate stream was closed while data was being processed');
    for (const line of [this.#outgoing, this.#incoming]) line.cancel(error);
  }
}
