import { count, someOf } from '../base/words.js';
import { quoted } from '../formats/file-error.js';
import { parseNumber } from '../formats/numbers.js';
import { BASIS_WORDS } from '../market/adjust.js';
import { describeRange, hull } from '../market/ranges.js';
import type { ImportOptions } from './options.js';
import type { Reading } from './reading.js';

const ROLES = [
  'ticker',
  'open',
  'high',
  'low',
  'close',
  'volume',
  'vwap',
  'trades',
  'dividend',
  'split',
] as const;

function describeColumns({ dialect: { layout }, sheet }: Reading, { columns }: ImportOptions): string {
  const { names, when, groups } = layout;
  if (!sheet.header && !columns) return `no header, so taken as ${names.join(', ')} (--columns overrides it)`;
  const named = (role: string, at: number): string =>
    names[at]?.toLowerCase() === role
      ? role
      : `${role} = ${names[at] ? quoted(names[at]) : `column ${at + 1}`}`;
  const positions = { ...groups[0]?.at, ...groups[0]?.extras, ticker: layout.ticker };
  const values = ROLES.flatMap((role) => {
    const at = positions[role];
    return at === undefined ? [] : [named(role, at)];
  });
  const more = groups.length > 1 ? `, and the like for ${count(groups.length - 1, 'more symbol')}` : '';
  return (
    [...when.map((at, position) => named(position === 0 ? 'date' : 'time', at)), ...values].join(', ') + more
  );
}

function describeTimes({ dialect: { unit, order, layout, sample }, clock }: Reading): string {
  const like = `like ${quoted(layout.stampOf(sample.at(-1)?.cells ?? []))}`;
  const stamps = clock.stamps
    ? `each minute's ${clock.stamps}`
    : "taken as each minute's start (--stamps overrides it)";
  return [like, unit, order, clock.zone && `in ${clock.zone}`, clock.timeframe === '1m' && stamps]
    .filter(Boolean)
    .join(', ');
}

/** How a file was read, by topic. */
export function describeReading(
  reading: Reading,
  source: string,
  options: ImportOptions,
): Record<string, string> {
  const { sheet, dialect, scan, clock, basis, why, symbols } = reading;
  const days = hull(scan.allSeries.flatMap(({ stretches }) => stretches));
  const skipped = sheet.skipped.map(({ line }) => String(line));
  return {
    format: sheet.format,
    columns: describeColumns(reading, options),
    dates: describeTimes(reading),
    numbers: `decimal ${dialect.mark}${options.divideBy ? `, prices divided by ${options.divideBy}` : ''}`,
    ...(skipped.length > 0 && { skipped: `titles, comments or footers on line ${someOf(skipped)}` }),
    symbols: symbols.note,
    rows: `${count(scan.rows, clock.timeframe === '1d' ? 'daily row' : 'one-minute row')}, ${days && describeRange(days)}`,
    basis: `${basis}${basis === 'unknown' ? '' : ` (${BASIS_WORDS[basis]})`}: ${why}`,
    source,
  };
}

/** Chinese files count volume in lots of 100, which shows against the money that changed hands. */
function hasOddVolume({ dialect: { layout, sample, mark } }: Reading): boolean {
  const { turnover, volume, close } = layout.groups[0]?.at ?? {};
  const odd = sample.filter(({ cells }) => {
    const value = (at: number | undefined): number => parseNumber(cells[at ?? -1] ?? '', mark) ?? Number.NaN;
    return Math.abs(Math.log10(value(turnover) / value(volume) / value(close))) > 0.7;
  });
  return odd.length * 2 > sample.length;
}

/** What the user should know of a file before relying on its bars. */
export function warningsOf(reading: Reading): string[] {
  const { basis, scan, hasActions, keepsActions, sheet } = reading;
  const { allSeries, clashes, evidence } = scan;
  const withoutVolume = allSeries.filter(({ hasVolume }) => !hasVolume).map(({ ticker }) => ticker);
  return [
    basis === 'unknown' &&
      'These bars are kept apart from traded prices, and never adjusted. If you know their basis, give --basis raw, split or all.',
    basis !== 'raw' &&
      evidence.jump &&
      `The price of ${evidence.jump} jumps as if at a split, so the file may not be adjusted for it.`,
    withoutVolume.length > 0 && `It has no volume for ${someOf(withoutVolume)}, so that is stored as 0.`,
    hasOddVolume(reading) &&
      'Its volume times its price is not its turnover, so the volume may be in lots. It is stored as it is.',
    hasActions &&
      !keepsActions &&
      evidence.actions > 0 &&
      'Its dividends and splits are not stored. That takes daily prices as traded, with a value only on each ex-date.',
    clashes.count > 0 &&
      `It repeats a time with other prices in ${count(clashes.count, 'row')}, first on ${sheet.unit} ${clashes.line}. The later row wins.`,
  ].filter((each) => typeof each === 'string');
}

/** The command that reads what was imported. */
export function nextCommand({ scan: { allSeries }, basis, clock }: Reading, source: string): string {
  const adjust = basis === 'all' ? ' --adjust all' : '';
  return `barkeep bars ${allSeries[0]?.ticker} --source ${source}${adjust}${clock.timeframe === '1m' ? ' --timeframe 1m' : ''}`;
}
