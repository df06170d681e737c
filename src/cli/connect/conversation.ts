import { PING, PONG } from '../../frame/header';
import type { Probe } from '../../probe/probe';
import { toMicrosecond } from '../../probe/timings';
import { ignore } from '../../support/abort';
import type { Context, Presentation } from '../command';
import { UsageError } from '../failure';
import { linesOf } from '../input/files';
import { describeJsonFault } from '../input/json-syntax';
import { printControl, printMessage } from '../output/messages';
import { dim, type Span, styled } from '../output/output';
import { type Action, actionOf, COMMAND_HELP } from './actions';
import { type Arrival, arrivalsOf } from './arrivals';
import { entriesOf, isMeantAsJson } from './composer';
import type { Linger } from './linger';
import { Prompt } from './prompt';

/** Both directions of `connect`: it sends what stdin asks for, and prints what arrives. */
export class Conversation {
  /** Whether /close ended the connection. */
  isClosedByCommand = false;
  readonly #connection: Probe['connection'];
  readonly #context: Context;
  readonly #shown: Presentation;
  readonly #linger: Linger;
  readonly #pendingPings: { payload: Buffer; sentAt: number }[] = [];
  #prompt: Prompt | undefined;

  constructor(session: Probe, context: Context, shown: Presentation, linger: Linger) {
    this.#connection = session.connection;
    this.#context = context;
    this.#shown = shown;
    this.#linger = linger;
  }

  /** Performs the `opening` actions and then those on stdin. It resolves when it is time to close. */
  async speak(opening: Action[]): Promise<void> {
    const { args, out } = this.#context;
    // A flag such as --text @- may have read stdin to its end already.
    const isTyped = process.stdin.isTTY === true && !process.stdin.readableEnded;
    const opened = Promise.all(opening.map((action) => this.#perform(action)));
    if (isTyped && out.canRedraw) {
      // The prompt does not wait for these sends, so that it appears even if the server does not read.
      opened.catch(ignore);
      return this.#speakAtPrompt();
    }
    await opened;
    const hasCommands = isTyped || args.has('slash');
    const lines = linesOf(process.stdin, 'stdin');
    for await (const entry of hasCommands ? entriesOf(lines, !isTyped) : lines) {
      const action = hasCommands ? await this.#read(entry, isTyped) : ({ type: 'send', message: entry } as const);
      if (action) await this.#perform(action);
      if (this.isClosedByCommand) return;
    }
    await this.#connection.flush();
    if ((await this.#linger.over()) === 'busy' && this.#shown.verbosity >= 0) {
      this.#note(dim('Closing while the server may have more to send. --max-wait 0 keeps listening.'));
    }
  }

  /** Prints what arrives, also while the connection closes. It resolves with the error that ended the reading. */
  async listen(): Promise<unknown> {
    const { out, err } = this.#context;
    try {
      for await (const arrival of arrivalsOf(this.#connection)) {
        this.#print(arrival);
        if (arrival.type === 'message') await this.#linger.onMessage(out.room());
        else await Promise.all([out.room(), err.room()]);
      }
      // The loop ends quietly on a normal close. One more read rejects with the details of that close.
      return await this.#connection.receive();
    } catch (error) {
      return error;
    } finally {
      this.#prompt?.close();
    }
  }

  async #speakAtPrompt(): Promise<void> {
    if (this.#shown.verbosity >= 0)
      this.#note(dim('Each line is sent as a message. /help lists commands. Ctrl-D closes.'));
    let performed = Promise.resolve();
    this.#prompt = new Prompt(this.#context.out, (entry) => {
      performed = performed.then(async () => {
        const action = await this.#read(entry, true);
        // A send is not awaited, so that /close and Ctrl-C work even if the server does not read.
        if (action) this.#perform(action).catch(ignore);
      });
    });
    await this.#prompt.ended;
    await performed;
  }

  /** Somebody who is typing can try again after a mistake. In a script, a mistake ends the command. */
  async #read(entry: string, isTyped: boolean): Promise<Action | undefined> {
    const fault = isMeantAsJson(entry) && describeJsonFault(entry);
    if (fault) this.#note(styled('yellow', `Sent as it is, but it is not JSON: ${fault}`));
    try {
      return await actionOf(entry);
    } catch (error) {
      if (!isTyped || !(error instanceof UsageError)) throw error;
      this.#note(styled('red', error.message));
      return undefined;
    }
  }

  async #perform(action: Action): Promise<void> {
    switch (action.type) {
      case 'send':
        this.#linger.onSent();
        return this.#connection.send(action.message);
      case 'ping':
        this.#pendingPings.push({ payload: action.payload, sentAt: performance.now() });
        return this.#connection.sendFrame({ opcode: PING, payload: action.payload });
      case 'pong':
        return this.#connection.sendFrame({ opcode: PONG, payload: action.payload });
      case 'close':
        this.isClosedByCommand = this.#connection.state === 'open';
        this.#prompt?.close();
        return void this.#connection.close(action.code, action.reason);
      case 'help':
        return this.#abovePrompt(() => this.#context.err.lines(COMMAND_HELP.map((line) => [dim(line)])));
    }
  }

  #print(arrival: Arrival): void {
    const { args, out } = this.#context;
    const { format } = this.#shown;
    const prefix = this.#prompt ? [styled('cyan', '< ')] : [];
    if (arrival.type === 'message') {
      this.#abovePrompt(() => printMessage(out, format, arrival.message, ...prefix));
      return;
    }
    const roundTrip = arrival.type === 'pong' ? this.#roundTripOf(arrival.payload) : undefined;
    if (roundTrip === undefined && !args.has('show-pings')) return;
    this.#abovePrompt(() => printControl(this.#context, format, { ...arrival, roundTrip }));
  }

  /** The milliseconds since the /ping that a pong answers. Some servers answer every ping with an empty pong. */
  #roundTripOf(payload: Buffer): number | undefined {
    const index = this.#pendingPings.findIndex((ping) => payload.length === 0 || ping.payload.equals(payload));
    if (index === -1) return undefined;
    const [{ sentAt }] = this.#pendingPings.splice(index, 1);
    return toMicrosecond(performance.now() - sentAt);
  }

  #note(text: Span): void {
    this.#abovePrompt(() => this.#context.err.paragraph(text));
  }

  #abovePrompt(print: () => void): void {
    if (this.#prompt) this.#prompt.printAbove(print);
    else print();
  }
}
