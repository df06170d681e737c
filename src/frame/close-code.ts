/** Close codes by name: RFC 6455 §7.4.1 and the IANA registry of §11.7. */
export const CloseCode = Object.freeze({
  Normal: 1000,
  GoingAway: 1001,
  ProtocolError: 1002,
  UnsupportedData: 1003,
  NoStatus: 1005,
  Abnormal: 1006,
  InvalidPayload: 1007,
  PolicyViolation: 1008,
  MessageTooBig: 1009,
  MandatoryExtension: 1010,
  InternalError: 1011,
  ServiceRestart: 1012,
  TryAgainLater: 1013,
  BadGateway: 1014,
  TlsHandshake: 1015,
} as const);

export type CloseCode = (typeof CloseCode)[keyof typeof CloseCode];

/** The name of a registered code, such as `'GoingAway'`. */
export function closeCodeName(code: number): string | undefined {
  return Object.entries(CloseCode).find(([, value]) => value === code)?.[0];
}

/** Whether a close frame may carry this code. RFC 6455 §7.4: 1004 is reserved; 1005, 1006 and 1015 are local. */
export function isWireCloseCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** How a connection ended. */
export interface CloseInfo {
  /** From the first close frame. 1005 if it had no code; 1006 if the connection broke. */
  code: number;
  reason: string;
  /** Whether both ends sent their close frame. */
  clean: boolean;
}
