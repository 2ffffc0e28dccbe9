import { UsageError } from '../base/errors.js';

export interface Message {
  readonly event: string;
  /** Resumes the feed just after this message. */
  readonly id: string;
  readonly data: object;
}

/** A record in Postgres, followed from a position. It holds nothing but that position, however slow its reader. */
export interface Feed {
  /** The first message, which gives a reader an id to resume from before anything has happened. */
  readonly opening: Message;
  /** A page of what has happened since the last call. Empty if nothing has. */
  next(): Promise<Message[]>;
}

export const PAGE = 1000;

/** As after restoring a backup. Waiting for the record to catch up would skip all that comes before. */
export function aheadOfRecord(id: string): UsageError {
  return new UsageError(`The id ${id} is later than anything in this database. Connect again without it.`);
}
