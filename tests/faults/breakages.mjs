// Breaks a worker on purpose as its modules load, to show that the audits can fail.
import { readFileSync } from 'node:fs';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

/** By module: the code to find, and what to put in its place. */
const BREAKAGES = {
  // The loader drops the first bar of every series that it writes, and still covers the day.
  'ingest/load/load.js': [
    'series.push({ seriesId, rows })',
    'series.push({ seriesId, rows: rows.slice(1) })',
  ],
  // It gets the closes of every twentieth day wrong.
  'market/bar-buffer.js': ['= bar.close;', '= bar.close * (day % 20 === 0 ? 1.01 : 1);'],
  // Packing leaves the rows of every other series where they were.
  'store/bars/pack.js': ['return rows.map((row)', 'return rows.filter((row) => row.seriesId % 2).map((row)'],
  // A session's last tick, a contract's first bar and a chain's first contract go missing, unremarked.
  'ingest/fetch/tick-spool.js': ['buffer.sort();', 'buffer.sort(); buffer.length--;'],
  'ingest/check/option-replies.js': [
    'replies.within(rows, [range])',
    'replies.within(rows, [range]).slice(1)',
  ],
  'providers/chain-rows.js': ['[...this.#rows.values()]', '[...this.#rows.values()].slice(1)'],
  'accounts/sync.js': ["['others', 'fills']", "['fills']"],
  'providers/guard/quota.js': ['async take(wanted) {', 'async take(wanted) { return true;'],
  'providers/guard/reasons.js': ['if (echoed.length === 0)', 'if (true)'],
};

/** The audits that must then find something. */
export const CAUGHT_BY = [
  'stored',
  'packing',
  'served',
  'reads',
  'account',
  'coverage',
  'success',
  'ticks',
  'tick coverage',
  'option bars',
  'option coverage',
  'chains',
  'quota',
  'secrets',
];

/** The breakages whose code is gone from the build, and so would break nothing. */
export function staleBreakages() {
  return Object.entries(BREAKAGES).flatMap(([path, [sound]]) =>
    readFileSync(new URL(`../../dist/src/${path}`, import.meta.url), 'utf8').includes(sound)
      ? []
      : [`${path} no longer has "${sound}". Rewrite its entry in tests/faults/breakages.mjs.`],
  );
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  const [, [sound, broken] = []] = Object.entries(BREAKAGES).find(([path]) => url.endsWith(path)) ?? [];
  return sound ? { ...loaded, source: String(loaded.source).replace(sound, broken) } : loaded;
}

if (isMainThread && process.execArgv.includes(import.meta.url)) register(import.meta.url);
