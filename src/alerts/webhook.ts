import { createHmac } from 'node:crypto';
import type { Notice } from '../store/alerts/notices.js';
import { render } from './formats.js';
import type { Webhook } from './settings.js';

export const TIMEOUT_MS = 10_000;

/** As in the Standard Webhooks specification. `timestamp` is in epoch seconds. */
export function sign(key: Buffer, id: string, timestamp: number, body: string): string {
  return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
}

/** Leaves out the error's own message, which may quote the URL. */
function whyUnreachable(error: unknown, timeoutMs: number): string {
  const { name, cause } = error as { name?: string; cause?: { code?: string } };
  if (name === 'TimeoutError') return `did not answer within ${timeoutMs / 1000} s`;
  return `could not be reached${cause?.code ? ` (${cause.code})` : ''}`;
}

/** Makes one attempt. Returns why it failed, in words that are safe to store, or null. */
export async function post(webhook: Webhook, notice: Notice, timeoutMs = TIMEOUT_MS): Promise<string | null> {
  const body = render(notice, webhook.format);
  const timestamp = Math.floor(Date.now() / 1000);
  const failure = (what: string): string =>
    `The webhook ${what}. Check BARKEEP_WEBHOOK_URL and its receiver.`;
  try {
    const response = await fetch(webhook.url, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'user-agent': 'barkeep',
        'webhook-id': notice.id,
        'webhook-timestamp': String(timestamp),
        ...(webhook.key && { 'webhook-signature': sign(webhook.key, notice.id, timestamp, body) }),
      },
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(timeoutMs),
    });
    await response.body?.cancel();
    if (response.ok) return null;
    return failure(
      `answered ${response.status}${response.status < 400 ? ', and redirects are not followed' : ''}`,
    );
  } catch (error) {
    return failure(whyUnreachable(error, timeoutMs));
  }
}
