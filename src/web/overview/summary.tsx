import type { VNode } from 'preact';
import { formatNumber } from '../../base/words.js';
import type { Health } from '../../runtime/health.js';
import type { Json } from '../api.js';
import { share, UNKNOWN } from '../format.js';
import type { DataHealth } from '../replies.js';
import { Facts } from '../ui/facts.js';
import { verdictOf } from './verdict.js';

export function Summary({ health, standing }: { health: Json<Health>; standing: DataHealth }): VNode {
  const { tone, headline, doubts } = verdictOf(health, standing);
  const { symbols, due, sessions, expected, missing, findings } = standing;
  return (
    <>
      <section class={`card verdict ${tone}`} aria-live="polite">
        <h1>{headline}</h1>
        <ul>
          {doubts.map(({ tone, text, link }) => (
            <li key={text}>
              <span class={`toned ${tone}`} aria-hidden="true">
                ●{' '}
              </span>
              {link ? <a href={link}>{text}</a> : text}
            </li>
          ))}
        </ul>
      </section>
      <Facts
        headline
        items={[
          ['Tracked symbols', formatNumber(symbols)],
          ['Latest session due', due],
          [
            `Fetched, last ${sessions} sessions`,
            expected > 0 ? share((expected - missing) / expected) : UNKNOWN,
          ],
          ['Critical findings', formatNumber(findings.critical)],
          ['Warnings', formatNumber(findings.warning)],
        ]}
      />
    </>
  );
}
