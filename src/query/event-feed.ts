import { eventExtent, readEvents } from '../store/alerts/events.js';
import type { Db } from '../store/database.js';
import { aheadOfRecord, type Feed, type Message, PAGE } from './feed.js';

/** The event log after a sequence number, or from now on. */
export async function eventFeed(db: Db, after: number | undefined): Promise<Feed> {
  const { oldest, newest } = await eventExtent(db);
  let last = after ?? newest;
  if (last > newest) throw aheadOfRecord(String(last));
  const complete = after === undefined || after === 0 || after + 1 >= oldest;
  return {
    opening: { event: 'ready', id: String(last), data: { complete } },
    async next(): Promise<Message[]> {
      const events = await readEvents(db, last, PAGE);
      last = events.at(-1)?.sequence ?? last;
      return events.map((data) => ({ event: 'message', id: String(data.sequence), data }));
    },
  };
}
