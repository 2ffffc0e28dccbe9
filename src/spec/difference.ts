import { isDeepStrictEqual } from 'node:util';
import { count, formatNumber, someOf } from '../base/words.js';
import type { ChainWant } from '../chains/input.js';
import { describeTickStream } from '../live/settings.js';
import { isTickKind, isTimeframe } from '../market/dataset.js';
import { describeRule } from '../symbols/universe-rule.js';
import type { Group, Spec } from './schema.js';

export interface Change {
  readonly change: 'add' | 'change' | 'remove';
  readonly what: string;
}

/** One declaration: how it reads, and what it is compared by. */
type Entry = [key: string, { text: string; value: unknown }];

function namesIn({ symbols = [], universes = [] }: Pick<ChainWant, 'symbols' | 'universes'>): string[] {
  return [...universes.map((name) => `universe ${name}`), ...symbols];
}

function chainEntry(want: ChainWant): Entry {
  const { at, maxDays, moneyness, source } = want;
  const names = namesIn(want);
  const terms = [
    `capture chains of ${someOf(names)} at ${at}`,
    maxDays !== undefined && `expiries within ${count(maxDays, 'day')}`,
    moneyness && `strikes within ${formatNumber(100 * moneyness)}%`,
    source && `from ${source}`,
  ];
  return [`chains ${names} ${at} ${source}`, { text: terms.filter(Boolean).join(', '), value: want }];
}

function groupEntry(group: Group): Entry {
  const { timeframes, history, options } = group;
  const names = namesIn(group);
  const bars = timeframes.filter(isTimeframe).join(' and ');
  const kinds = [
    ...(bars ? [`${bars} ${options ? 'option bars' : 'bars'}`] : []),
    ...timeframes.filter(isTickKind),
  ];
  const text = `track ${someOf(names)}: ${kinds.join(', ')}${history ? `, history ${history}` : ''}`;
  return [`track ${names} ${timeframes} ${Boolean(options)}`, { text, value: group }];
}

/** A URL may hold a secret, so an import shows only its name. */
function entriesOf({
  universes = {},
  track = [],
  chains = [],
  stream,
  streamTicks,
  imports = {},
  exports = {},
  retain,
}: Spec): Map<string, Entry[1]> {
  const entries = new Map([...track.map(groupEntry), ...chains.map(chainEntry)]);
  for (const [name, value] of Object.entries(universes))
    entries.set(`universe ${name}`, { text: `universe ${name}: ${describeRule(value)}`, value });
  if (stream)
    entries.set('stream', {
      text: `stream ${stream === true ? 'minute bars' : stream.join(', ')}`,
      value: stream,
    });
  if (streamTicks) entries.set('streamTicks', { text: describeTickStream(streamTicks), value: streamTicks });
  for (const [name, value] of Object.entries(imports)) {
    entries.set(`import ${name}`, { text: `import ${name} every ${value.every}`, value });
  }
  for (const [name, value] of Object.entries(exports)) {
    entries.set(`export ${name}`, { text: `export ${name} every ${value.every} to ${value.out}`, value });
  }
  for (const [key, value] of Object.entries(retain ?? {}))
    entries.set(`retain ${key}`, {
      text: `retain ${key === 'minuteBars' ? 'minute bars' : key} for ${value}`,
      value,
    });
  return entries;
}

export function describeChanges(from: Spec, to: Spec): Change[] {
  const [before, after] = [entriesOf(from), entriesOf(to)];
  const changes = [...before].flatMap(([key, { text }]): Change[] =>
    after.has(key) ? [] : [{ change: 'remove', what: text }],
  );
  for (const [key, { text, value }] of after) {
    if (!isDeepStrictEqual(before.get(key)?.value, value))
      changes.push({ change: before.has(key) ? 'change' : 'add', what: text });
  }
  return changes;
}
