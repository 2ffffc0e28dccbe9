import { formatNumber } from '../base/words.js';
import type { Notice } from '../store/alerts/notices.js';
import { clip } from './notice.js';
import type { WebhookFormat } from './settings.js';

/** A title and five such lines fit in Discord's 2,000 characters, and in the 3,000 of a Slack section. */
const LONGEST_LINE = 320;
const SUPPRESS_EMBEDS = 1 << 2;

function lines({ messages, counts }: Notice, escapeMarkup: (text: string) => string): string[] {
  const more = counts.total - messages.length;
  return [
    ...messages.map((message) => `• ${clip(escapeMarkup(message), LONGEST_LINE)}`),
    ...(more > 0 ? [`and ${formatNumber(more)} more`] : []),
  ];
}

function slack(notice: Notice): object {
  // Slack reads mentions and links between angle brackets.
  const escapeMarkup = (text: string): string =>
    text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const title = escapeMarkup(notice.title);
  const text = [title, ...lines(notice, escapeMarkup)].join('\n');
  return {
    text: title,
    mrkdwn: false,
    blocks: [{ type: 'section', text: { type: 'plain_text', text, emoji: false } }],
  };
}

function discord(notice: Notice): object {
  // Nothing is markup inside a code block, and only a backtick could end it.
  const body = lines(notice, (text) => text.replaceAll('`', "'"));
  return {
    content: [`**${notice.title}**`, ...(body.length > 0 ? ['```', ...body, '```'] : [])].join('\n'),
    allowed_mentions: { parse: [] },
    flags: SUPPRESS_EMBEDS,
  };
}

export function render(notice: Notice, format: WebhookFormat): string {
  return JSON.stringify(format === 'json' ? notice : { slack, discord }[format](notice));
}
