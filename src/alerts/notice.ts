import { randomUUID } from 'node:crypto';
import { count, formatNumber } from '../base/words.js';
import type { Notice } from '../store/alerts/notices.js';
import type { Trouble } from '../store/alerts/troubles.js';

const MESSAGES_SHOWN = 5;
const LONGEST_MESSAGE = 500;

interface NoticeContext {
  readonly topic: string;
  /** Epoch milliseconds. */
  readonly now: number;
  readonly simulated: boolean;
}

/** One line of at most `length` UTF-16 units, which never ends in half a character. */
export function clip(text: string, length: number): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
  return line.length <= length ? line : `${line.slice(0, length - 1).replace(/\p{Cs}$/u, '')}…`;
}

function draft(
  type: Notice['type'],
  troubles: readonly Trouble[],
  { topic, now, simulated }: NoticeContext,
  titleFor: (counts: Notice['counts']) => string,
): Notice {
  // A trouble that came and went several times counts once.
  const distinct = [...new Map(troubles.map((each) => [each.key, each])).values()];
  const critical = distinct.filter(({ severity }) => severity === 'critical');
  const warnings = distinct.filter(({ severity }) => severity === 'warning');
  const counts = { total: distinct.length, critical: critical.length, warning: warnings.length };
  const id = randomUUID();
  return {
    id,
    type,
    alertId: id,
    timestamp: new Date(now).toISOString(),
    topic,
    severity: critical.length > 0 ? 'critical' : 'warning',
    title: `${simulated ? '[Simulated data] ' : ''}Barkeep ${titleFor(counts)}`,
    counts,
    messages: [...critical, ...warnings]
      .slice(0, MESSAGES_SHOWN)
      .map(({ message, ending }) => clip((type === 'all-clear' && ending) || message, LONGEST_MESSAGE)),
    simulated,
  };
}

export function alertFor(troubles: readonly Trouble[], context: NoticeContext): Notice {
  return draft('alert', troubles, context, ({ total, critical }) => {
    const worst = critical > 0 ? `, ${formatNumber(critical)} critical` : '';
    return `alert (${context.topic}): ${count(total, 'problem')}${worst}`;
  });
}

export function allClearFor(alertId: string, troubles: readonly Trouble[], context: NoticeContext): Notice {
  const titleFor = ({ total }: Notice['counts']): string =>
    `all-clear (${context.topic}): ${count(total, 'problem')} ended`;
  return { ...draft('all-clear', troubles, context, titleFor), alertId };
}

export function testNotice(now: number, simulated: boolean): Notice {
  return draft('test', [], { topic: 'test', now, simulated }, () => 'test: alerts will arrive here');
}
