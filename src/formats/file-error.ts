import { UsageError } from '../base/errors.js';

/** What is wrong with a file and how to mend it. `withFile` adds the file's name. */
export class FileError extends UsageError {
  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

/** A value from a file, fit to show in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
