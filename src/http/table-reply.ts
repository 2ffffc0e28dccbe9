import { UsageError } from '../base/errors.js';
import type { Snapshot } from '../query/stream-bars.js';
import type { App } from '../runtime/app.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { longReply } from './long-reply.js';
import type { Connection, Content } from './route.js';
import { ARROW, type Sending, TABLE_FORMATS } from './table-formats.js';
import { CSV } from './tables.js';

/** What the routes that answer with `tableReply` have in common. */
export const STREAMED_TABLE = { produces: [CSV, ARROW], isStream: true, problems: [404, 503] };

/** Sends a table of any length, from one snapshot. */
export function tableReply(
  app: App,
  { onClose, httpVersion }: Connection,
  format: keyof typeof TABLE_FORMATS,
  open: (snapshot: Snapshot) => Promise<Omit<Sending, 'simulated'>>,
): Promise<Content> {
  if (format === 'csv' && httpVersion === '1.0') {
    throw new UsageError(
      'Over HTTP/1.0, CSV that was cut short would look whole. Use HTTP/1.1 (in nginx: proxy_http_version 1.1), or another format.',
    );
  }
  return longReply(app, onClose, async (db) => {
    const opened = await open({ db, cache: app.cache, calendars: await loadCalendars(db), now: app.now() });
    return TABLE_FORMATS[format]({ ...opened, simulated: app.simulated });
  });
}
