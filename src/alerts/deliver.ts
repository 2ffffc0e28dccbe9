import {
  claimNotice,
  expireNotices,
  markDelivered,
  outboxState,
  postponeNotice,
} from '../store/alerts/notices.js';
import { composeNotices } from './compose.js';
import type { AlertContext } from './context.js';
import { post, TIMEOUT_MS } from './webhook.js';

const CLAIM_SECONDS = (3 * TIMEOUT_MS) / 1000;
const FIRST_PAUSE_SECONDS = 30;
const LONGEST_PAUSE_SECONDS = 15 * 60;
const GIVE_UP_AFTER_DAYS = 3;
/** So that a backlog does not hold up the run that happens to meet it. */
const MOST_AT_ONCE = 20;

export interface Delivery {
  /** Recorded by this call. */
  readonly alerts: number;
  readonly allClears: number;
  /** Accepted by the webhook during this call. */
  readonly delivered: number;
  /** Left in the outbox, and why. */
  readonly pending: number;
  readonly error: string | null;
}

async function drainOutbox({ database: { db }, config: { webhook }, log }: AlertContext): Promise<number> {
  const expired = await expireNotices(db, GIVE_UP_AFTER_DAYS);
  if (expired > 0)
    log.error({ expired }, `Gave up on alerts that were undelivered for ${GIVE_UP_AFTER_DAYS} days`);
  let delivered = 0;
  while (webhook && delivered < MOST_AT_ONCE) {
    const claimed = await claimNotice(db, CLAIM_SECONDS);
    if (!claimed) break;
    const { body, attempts } = claimed;
    const error = await post(webhook, body);
    if (error) {
      const pause = Math.min(FIRST_PAUSE_SECONDS * 2 ** (attempts - 1), LONGEST_PAUSE_SECONDS);
      await postponeNotice(db, body.id, error, pause);
      log.warn({ alert: body.id, attempts }, error);
      break;
    }
    await markDelivered(db, body.id);
    delivered += 1;
  }
  return delivered;
}

/**
 * Turns troubles into alerts and all-clears, and sends what is due. Without `flush` it holds back troubles that
 * are still arriving. A failing webhook is a result, not an error.
 */
export async function deliverAlerts(context: AlertContext, { flush }: { flush: boolean }): Promise<Delivery> {
  const notices = await composeNotices(context, flush);
  for (const { type, alertId, title, messages } of notices)
    context.log[type === 'alert' ? 'warn' : 'info']({ alert: alertId, messages }, title);
  const alerts = notices.filter(({ type }) => type === 'alert').length;
  const delivered = await drainOutbox(context);
  return {
    alerts,
    allClears: notices.length - alerts,
    delivered,
    ...(await outboxState(context.database.db)),
  };
}
