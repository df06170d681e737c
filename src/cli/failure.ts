export const ExitCode = {
  Ok: 0,
  /** The connection opened, and then the endpoint failed. */
  Failed: 1,
  Usage: 2,
  NoConnection: 3,
  Interrupted: 130,
} as const;

export type ExitCode = (typeof ExitCode)[keyof typeof ExitCode];

/** Ends a command with one line, and with this exit code. */
export class Failure extends Error {
  readonly code: string;
  readonly exitCode: ExitCode;

  constructor(code: string, message: string, exitCode: ExitCode = ExitCode.Failed) {
    super(message);
    this.code = code;
    this.exitCode = exitCode;
  }
}

export class UsageError extends Failure {
  constructor(message: string) {
    super('ERR_USAGE', message, ExitCode.Usage);
  }
}
