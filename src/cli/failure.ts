export const ExitCode = {
  Ok: 0,
  /** The connection opened, and then the endpoint failed. */
  Failed: 1,
  Usage: 2,
  NoConnection: 3,
  Interrupted: 130,
} as const;

export type ExitCode = (typeof ExitCode)[keyof typeof ExitCode];

/** An error that ends the command. Its message goes to stderr, and its `exitCode` becomes that of the process. */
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

/** Turns any error of `parse` into a UsageError, with `complaint` or else the error's own message. */
export function asUsage<T>(parse: () => T, complaint?: string): T {
  try {
    return parse();
  } catch (error) {
    throw new UsageError(complaint ?? (error as Error).message);
  }
}
