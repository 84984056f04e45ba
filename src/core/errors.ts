/** Something went wrong that we can explain. The message says what happened, where, and what to do. */
export class Failure extends Error {}

/** A failure that only the user can mend: bad usage, config, input, key or token. Trying again will not help. */
export class InputError extends Failure {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether this is a system error with one of the given codes, such as `ENOENT`. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** Whether the message is enough: we wrote it, or the system refused something. Any other error is a bug of ours. */
export function isExplained(error: unknown): boolean {
  return error instanceof Failure || (error instanceof Error && 'syscall' in error);
}

/** The run was told to end. */
export class Interrupted extends Failure {}

/** The model's provider is not answering. That is no fault of the work, and holds for every issue. */
export class Outage extends Failure {}
