import { CloseCode } from '../../frame/close-code';
import type { CloseFrame } from '../../frame/close-payload';
import { ProtocolError } from '../../frame/protocol-error';
import { type CloseInfo, ConnectionClosedError } from '../errors';

/** The record of a connection's end, begun by the first sign of it. */
export class Ending {
  readonly closedBy: 'local' | 'remote';
  sent: CloseFrame | undefined;
  received: CloseFrame | undefined;
  /** The first thing that went wrong. */
  error: Error | undefined;
  /** The close code for a fault in the input, after which none is read (RFC 6455 §7.1.7). */
  faultCode: number | undefined;
  isStreamEnded = false;
  isStreamClosed = false;

  #given: WeakSet<object> | undefined;

  constructor(closedBy: 'local' | 'remote') {
    this.closedBy = closedBy;
  }

  fault(error: Error): void {
    this.faultCode = error instanceof ProtocolError ? error.closeCode : CloseCode.InternalError;
  }

  get info(): CloseInfo {
    const { sent, received, faultCode } = this;
    const first = this.closedBy === 'local' ? (sent ?? received) : received;
    if (faultCode !== undefined) return { code: faultCode, reason: '', clean: false };
    // §7.1.5
    if (!received || !first) return { code: CloseCode.Abnormal, reason: '', clean: false };
    return { code: first.code, reason: first.reason.toString(), clean: sent !== undefined };
  }

  /** Whether the application has no cause to look into it. */
  get isNormal(): boolean {
    const { code, clean } = this.info;
    // Once the peer has answered, it matters little how TCP ends.
    if (this.closedBy === 'local') return clean;
    return code === CloseCode.Normal || code === CloseCode.GoingAway || code === CloseCode.NoStatus;
  }

  /** `lateFault` was found in a message that was read from the queue, perhaps after the peer had closed. */
  toError(lateFault?: ProtocolError): ConnectionClosedError {
    const { sent } = this;
    const awaitsAnswer = sent && !this.received && !this.error && !this.isStreamClosed;
    const info = awaitsAnswer ? { code: sent.code, reason: sent.reason.toString(), clean: false } : this.info;
    const error = lateFault
      ? new ConnectionClosedError({ code: lateFault.closeCode, reason: '', clean: false }, 'local', lateFault)
      : new ConnectionClosedError(info, this.closedBy, this.error);
    this.#given ??= new WeakSet();
    this.#given.add(error);
    return error;
  }

  /** Whether `error` tells of this connection's end, and not of another's. */
  gave(error: unknown): boolean {
    return this.#given?.has(error as object) ?? false;
  }
}
