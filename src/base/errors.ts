/** The user asked for something that cannot be done as asked. The message names the cause and the fix. */
export class UsageError extends Error {
  override readonly name: string = 'UsageError';
}

export class NotFoundError extends UsageError {
  override readonly name = 'NotFoundError';
}

export class ConflictError extends UsageError {
  override readonly name = 'ConflictError';
}

/** Nothing is wrong with what was asked, and it may work later. */
export class UnavailableError extends Error {
  override readonly name = 'UnavailableError';
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a name with several addresses as an aggregate with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** For a value that the code has made sure of. If that is wrong, it fails rather than go on with a default. */
export function present<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error('A value that must exist is missing. This is a bug in Barkeep.');
  return value;
}
