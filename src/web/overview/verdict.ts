import { count, formatNumber } from '../../base/words.js';
import type { Health } from '../../runtime/health.js';
import type { Json } from '../api.js';
import { label } from '../format.js';
import type { DataHealth } from '../replies.js';

interface Doubt {
  /** `bad` is a fault in the data, and `warn` a reason to look. */
  readonly tone: 'bad' | 'warn';
  readonly text: string;
  readonly link?: string;
}

interface Verdict {
  readonly tone: 'good' | 'quiet' | Doubt['tone'];
  readonly headline: string;
  readonly doubts: readonly Doubt[];
}

function doubtsOf({ checks, providers, streams }: Json<Health>, standing: DataHealth): Doubt[] {
  const { freshness, history, ...services } = checks;
  const { missing, withGaps, findings, unchecked, withoutActions, sessions } = standing;
  const doubts: (Doubt | false)[] = [
    freshness.status !== 'ok' && { tone: 'bad', text: freshness.reason, link: '#/coverage' },
    history.status !== 'ok' && { tone: 'bad', text: history.reason, link: '#/coverage' },
    missing > 0 && {
      tone: 'bad',
      text: `${count(missing, 'session')} missing in ${count(withGaps, 'symbol')}, within the last ${formatNumber(sessions)} sessions`,
      link: '#/coverage',
    },
    findings.critical > 0 && {
      tone: 'bad',
      text: `${count(findings.critical, 'critical finding')} open`,
      link: '#/quality',
    },
    withoutActions > 0 && {
      tone: 'bad',
      text: `Splits and dividends are not all fetched for ${count(withoutActions, 'symbol')}, so adjusted prices may be wrong`,
    },
    findings.warning > 0 && {
      tone: 'warn',
      text: `${count(findings.warning, 'warning')} open`,
      link: '#/quality',
    },
    unchecked > 0 && {
      tone: 'warn',
      text: `${count(unchecked, 'symbol')} changed since the last quality check`,
      link: '#/quality',
    },
    ...Object.entries({ ...services, ...providers, ...streams }).map(
      ([name, { status, reason }]): Doubt | false =>
        status !== 'ok' && { tone: 'warn', text: `${label(name)}: ${reason}` },
    ),
  ];
  return doubts.filter((doubt) => doubt !== false);
}

export function verdictOf(health: Json<Health>, standing: DataHealth): Verdict {
  const doubts = doubtsOf(health, standing);
  if (standing.symbols === 0) return { tone: 'quiet', headline: 'No symbols are tracked yet.', doubts };
  if (doubts.some(({ tone }) => tone === 'bad'))
    return { tone: 'bad', headline: 'Some of your data is missing or looks wrong.', doubts };
  const fetched = `Your data is fetched through ${standing.due}`;
  return doubts.length > 0
    ? { tone: 'warn', headline: `${fetched}, with ${count(doubts.length, 'thing')} to look at.`, doubts }
    : { tone: 'good', headline: `${fetched} and has passed its checks.`, doubts };
}
