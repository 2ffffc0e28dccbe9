// What a person should know about a run, beyond whether it is complete.

import { count, someOf } from '../../base/words.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  describeRange,
  describeRanges,
  hull,
  subtract,
} from '../../market/ranges.js';
import type { Coverage } from '../../store/coverage/ledger.js';
import { barsIn, nounOf, type PassResult } from '../contract.js';
import { daysIn } from '../plan/missing.js';
import type { WorkLeft } from '../plan/work-left.js';

/** Why a source fell short, and which one stepped in. */
export function sourceNotes(results: readonly PassResult[]): string[] {
  const first = results[0]?.source;
  const notes = results.flatMap(({ source, dataset, files, tally, note }) => [
    note,
    tally.trouble &&
      (files
        ? `A flat file could not be used, so ${source}'s REST API was asked instead: ${tally.trouble}`
        : `${source} failed: ${tally.trouble}`),
    tally.halted &&
      tally.halted !== tally.trouble &&
      `${files ? `${source}'s flat files were` : `${source} was`} given up on: ${tally.halted}`,
    dataset !== 'actions' &&
      source !== first &&
      barsIn(tally) > 0 &&
      `${source} filled in ${count(barsIn(tally), nounOf(dataset).slice(0, -1))} that ${first} did not supply.`,
  ]);
  return [...new Set(notes.filter((note): note is string => Boolean(note)))];
}

/** Those of a market that were asked for by name and failed, and that no source has ever had a bar of. */
function refusedSymbols(workLeft: WorkLeft): string[] {
  const hasFailed = ({ failed }: Coverage): boolean => clip(failed, workLeft.job.range).length > 0;
  return workLeft.instruments
    .filter(({ id }) => workLeft.records.ledger.get(id)?.some(hasFailed) && workLeft.counted(id).length === 0)
    .map(({ symbol }) => symbol);
}

/** Symbols whose bars stop short of the range, or that have holes which this run did not look at. */
export function historyNotes(
  workLeft: WorkLeft,
  spans: ReadonlyMap<number, DateRange>,
  failed: ReadonlySet<string>,
): string[] {
  const { job, horizons } = workLeft;
  const anyDay = workLeft.instruments.some(({ calendar }) => calendar === 'ANY');
  if (job.sources.length > 0 && horizons[anyDay ? 'ANY' : 'XNYS'].last < job.range.from) {
    return [`No session has finished in ${describeRange(job.range)}.`];
  }
  const short: string[] = [];
  const holed: string[] = [];
  for (const { id, symbol, tickers, calendar: name } of job.scope === 'market' ? [] : workLeft.instruments) {
    // Every daily run would repeat it of a delisted symbol.
    if (failed.has(symbol) || (job.type === 'dailyEod' && clip(tickers, job.range).length === 0)) continue;
    const { calendar, last } = horizons[name];
    const [wanted] = calendar.trim([{ from: job.range.from, to: last }]);
    const span = spans.get(id);
    if (!span) short.push(`${symbol} (did not trade in this range)`);
    // Without a calendar, a few closed days at either end mean nothing.
    else if (wanted && name !== 'ANY' && span.from > wanted.from)
      short.push(`${symbol} (first bar ${span.from})`);
    else if (wanted && name !== 'ANY' && span.to < wanted.to) short.push(`${symbol} (last bar ${span.to})`);

    const fetched =
      job.type === 'dailyEod' ? clip(daysIn(workLeft.counted(id), 'fetched'), { ...ALL_TIME, to: last }) : [];
    const whole = hull(fetched);
    const holes = whole ? calendar.trim(subtract([whole], fetched)) : [];
    if (holes.length > 0) holed.push(`${symbol} (${describeRanges(holes)})`);
  }
  const refused = job.scope === 'market' ? refusedSymbols(workLeft) : [];
  return [
    ...(refused.length > 0
      ? [`No source would give ${someOf(refused)}; see data_ingestion.symbol_data_status.`]
      : []),
    ...(short.length > 0 ? [`The sources have less than the whole range for ${someOf(short)}.`] : []),
    ...(holed.length > 0 ? [`Older gaps are left to a backfill: ${someOf(holed)}.`] : []),
  ];
}

/** Of a run for ticks or options: the symbols whose daily bars could not be had. */
export function uncheckedNotes(dailyBars: WorkLeft, failed: ReadonlySet<string>): string[] {
  const symbols = dailyBars
    .gaps()
    .flatMap(({ instrument: { symbol } }) => (failed.has(symbol) ? [] : symbol));
  if (symbols.length === 0) return [];
  return [
    `The daily bars of ${someOf(symbols)} are missing, so a rename or a reused ticker may have gone unseen.`,
  ];
}
