import { Endpoint, type Expectation, type ModelEvent, type ModelOptions } from '../model/model';
import { Opcode, parseFrame } from '../model/parse';
import { closeCodeOf } from '../raw-frame';
import { describeFrame } from '../report/describe';
import type { Link } from '../target/link';

export const messagesOf = ({ events }: Expectation): ModelEvent[] =>
  events.filter(({ type }) => type === 'text' || type === 'binary');

export const lastPingOf = ({ events }: Expectation): Buffer | undefined =>
  events.findLast(({ type }) => type === 'ping')?.data;

/** The target's own frames, as the model reads them. */
export class Reply extends Endpoint {
  readonly maskKeys: number[] = [];
  dataAfterClose = false;
  messageCount = 0;
  /** Keeps payloads out of the trace. The answer to a login may hold a secret. */
  isPrivate = false;
  private needed = 2;

  constructor(options: ModelOptions) {
    super(options, false);
  }

  /** Takes every whole frame off the link. */
  read(link: Link): void {
    while (link.available >= this.needed) {
      const frame = parseFrame(link.unread, 0);
      if (!frame?.complete) {
        this.needed = frame?.size ?? 2;
        return;
      }
      this.needed = 2;
      link.take(frame.size);
      const { opcode, payload, fin, rsv } = frame;
      const isData = opcode < Opcode.close;
      if (!this.isPrivate || opcode === Opcode.close) {
        link.trace.add('received', () => describeFrame({ opcode, payload, fin, rsv }));
      }
      if (frame.maskKey !== undefined) this.maskKeys.push(frame.maskKey);
      if (this.ending.type === 'close' && isData) this.dataAfterClose = true;
      if (this.ending.type !== 'open') continue;
      this.receive(frame);
      if (isData && fin) this.messageCount++;
      this.forgiveCloseCode(closeCodeOf({ opcode, payload }));
    }
  }

  answered(ping: Buffer): boolean {
    return this.events.some(({ type, data }) => type === 'pong' && data.equals(ping));
  }

  /** An invalid code still closes the connection. The judge weighs the code, as it may only repeat the kit's own. */
  private forgiveCloseCode(code: number | undefined): void {
    if (this.ending.type === 'fail' && this.ending.violation.endsWith('-close-code')) {
      this.ending = { type: 'close', code, reason: '' };
    }
  }
}
