import { deliverAlerts } from '../../src/alerts/deliver.js';
import { appendEvents, type NewEvent } from '../../src/store/alerts/events.js';
import { type Options, startBarkeep } from '../support/barkeep.js';
import { startWebhook } from '../support/webhook.js';

export function began(key: string, more: Partial<NewEvent['trouble']> = {}): NewEvent {
  return {
    type: 'test',
    message: `${key} began.`,
    trouble: { key, state: 'began', topic: 'findings', ...more },
  };
}

export function ended(key: string): NewEvent {
  return { type: 'test', message: `${key} ended.`, trouble: { key, state: 'ended', topic: 'findings' } };
}

export async function startAlerting(options: Options = { worker: false }) {
  const webhook = await startWebhook();
  const barkeep = await startBarkeep({
    ...options,
    env: { BARKEEP_WEBHOOK_URL: webhook.url, ...options.env },
  });
  const { app, sql } = barkeep;
  return {
    ...barkeep,
    webhook,
    append: (...events: NewEvent[]) => app.database.transaction(({ db }) => appendEvents(db, events)),
    tick: () => deliverAlerts(app, { flush: false }),
    flush: () => deliverAlerts(app, { flush: true }),
    /** The titles that have arrived since the last call. */
    titles: () => webhook.received.splice(0).map(({ title }) => title.replace('Barkeep ', '')),
    /** Alerts go by the database's clock, so time passes by making rows older. */
    async pass(interval: string) {
      const older = (...columns: string[]) =>
        columns.map((name) => `${name} = ${name} - $1::interval`).join();
      await sql(`update events set ${older('time')}`, interval);
      await sql(`update troubles set ${older('began_at', 'ended_at')}`, interval);
      await sql(`update alerts set ${older('created_at', 'next_attempt_at')}`, interval);
    },
  };
}
