import { isDeepStrictEqual } from 'node:util';
import { someOf } from '../base/words.js';
import { describeRule } from '../symbols/universe-rule.js';
import type { Group, Spec } from './schema.js';

export interface Change {
  readonly change: 'add' | 'change' | 'remove';
  readonly what: string;
}

/** One declaration: how it reads, and what it is compared by. */
type Entry = [key: string, { text: string; value: unknown }];

function groupEntry(group: Group): Entry {
  const { symbols = [], universes = [], timeframes, history } = group;
  const names = [...universes.map((name) => `universe ${name}`), ...symbols];
  const text = `track ${someOf(names)}: ${timeframes.join(' and ')} bars${history ? `, history ${history}` : ''}`;
  return [`track ${names} ${timeframes}`, { text, value: group }];
}

/** A URL may hold a secret, so an import shows only its name. */
function entriesOf({
  universes = {},
  track = [],
  stream,
  imports = {},
  exports = {},
  retain,
}: Spec): Map<string, Entry[1]> {
  const entries = new Map(track.map(groupEntry));
  for (const [name, value] of Object.entries(universes))
    entries.set(`universe ${name}`, { text: `universe ${name}: ${describeRule(value)}`, value });
  if (stream)
    entries.set('stream', {
      text: `stream ${stream === true ? 'minute bars' : stream.join(', ')}`,
      value: stream,
    });
  for (const [name, value] of Object.entries(imports)) {
    entries.set(`import ${name}`, { text: `import ${name} every ${value.every}`, value });
  }
  for (const [name, value] of Object.entries(exports)) {
    entries.set(`export ${name}`, { text: `export ${name} every ${value.every} to ${value.out}`, value });
  }
  if (retain) entries.set('retain', { text: `retain minute bars for ${retain.minuteBars}`, value: retain });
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
