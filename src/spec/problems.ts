import type { z } from 'zod';
import { isOneTypoFrom } from '../symbols/search.js';
import { jsonSchema } from './schema.js';
import type { Path } from './yaml.js';

export interface Problem {
  readonly path: Path;
  readonly message: string;
}

/** Other words that people write for each key. Typos are caught separately. */
const SYNONYMS: Record<string, readonly string[]> = {
  track: ['tracking', 'tracked', 'watch'],
  symbols: ['ticker', 'tickers'],
  history: ['lookback', 'since', 'from', 'start'],
  timeframes: ['interval', 'intervals', 'resolution'],
  stream: ['streaming', 'live'],
  every: ['interval', 'schedule', 'cron', 'refresh'],
  retain: ['retention', 'keep'],
  minuteBars: ['minute', 'minutes', '1m'],
  out: ['output', 'path'],
  path: ['file'],
};

/** Text that may be repeated in a message, since it cannot be a URL with a secret. */
const HARMLESS = /^[^/?=@]{0,40}$/;

function keysAt(path: Path): string[] {
  type Node = { properties?: Record<string, Node>; items?: Node; additionalProperties?: Node };
  const node = path.reduce<Node | undefined>(
    (parent, step) => parent?.properties?.[String(step)] ?? parent?.items ?? parent?.additionalProperties,
    jsonSchema() as Node,
  );
  return Object.keys(node?.properties ?? {}).filter((key) => key !== '$schema');
}

function keyMeant(typed: string, known: readonly string[]): string | undefined {
  const plain = typed.toLowerCase().replace(/[\s_-]/g, '');
  return known.find((key) => isOneTypoFrom(key.toLowerCase(), plain) || SYNONYMS[key]?.includes(plain));
}

function unknownKey(path: Path, key: string): Problem {
  const known = keysAt(path);
  const meant = keyMeant(key, known);
  const belongsBelow = path.length === 0 && keyMeant(key, keysAt(['track', 0]));
  const fix = meant
    ? `Did you mean "${meant}"?`
    : belongsBelow
      ? `Put it in an entry of "track", as "- ${belongsBelow}: ...".`
      : `The keys here are ${known.join(', ')}.`;
  return {
    path: [...path, key],
    message: `${HARMLESS.test(key) ? `There is no key "${key}"` : 'There is no such key'} here. ${fix}`,
  };
}

function subjectOf(path: Path): string {
  const key = String(path.findLast((step) => typeof step === 'string') ?? '');
  if (!key) return 'The spec';
  if (!HARMLESS.test(key)) return 'This entry';
  return typeof path.at(-1) === 'number' ? `An entry of "${key}"` : `"${key}"`;
}

function wrongValue({ path, message, input, code }: z.core.$ZodIssue): Problem {
  const rule = message.replace(/^must be a JSON object with any of/, 'must be keys with values. It takes');
  const isShown = code !== 'invalid_key' && path.at(-1) !== 'url' && rule === message;
  const isScalar = typeof input === 'number' || (typeof input === 'string' && HARMLESS.test(input));
  const given = isShown && isScalar ? `, not ${JSON.stringify(input)}` : '';
  const state = input === undefined ? 'is missing. It ' : input === null ? 'is empty. It ' : '';
  return { path, message: `${subjectOf(path)} ${state}${rule}${given}.` };
}

export function problemsIn({ issues }: z.ZodError): Problem[] {
  const unknownKeys = issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys' ? issue.keys.map((key) => unknownKey(issue.path, key)) : [],
  );
  // A misspelt key is also a missing one, which need not be said twice.
  const hasUnknownKey = (path: Path): boolean =>
    unknownKeys.some((problem) => problem.path.slice(0, -1).join() === path.join());
  const others = issues.filter(
    ({ code, input, path }) =>
      code !== 'unrecognized_keys' &&
      !(input === undefined && hasUnknownKey(path.slice(0, -1))) &&
      !(code === 'custom' && hasUnknownKey(path)),
  );
  return [...unknownKeys, ...others.map(wrongValue)];
}
