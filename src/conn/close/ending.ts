import { CloseCode, type CloseInfo } from '../../frame/close-code';
import type { CloseFrame } from '../../frame/close-payload';
import { ProtocolError } from '../../frame/protocol-error';

/** Records how a connection ends. It is created when the connection first starts to close or fail. */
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

  /** Like `info`, except that while our close frame awaits its answer, our code is reported in place of 1006. */
  get infoSoFar(): CloseInfo {
    const { sent } = this;
    const awaitsAnswer = sent && !this.received && !this.error && !this.isStreamClosed;
    return awaitsAnswer ? { code: sent.code, reason: sent.reason.toString(), clean: false } : this.info;
  }
}
