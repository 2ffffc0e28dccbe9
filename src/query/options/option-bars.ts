import { UsageError } from '../../base/errors.js';
import { someOf } from '../../base/words.js';
import type { Batch, TableColumn } from '../../formats/columns.js';
import { BarBuffer } from '../../market/bar-buffer.js';
import { firstRowFrom, sliceBars } from '../../market/bar-columns.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import { calculator } from '../../market/indicators/index.js';
import { type Interval, isIntraday, periodStart } from '../../market/interval.js';
import type { Database } from '../../store/database.js';
import { loadCalendars } from '../../store/symbols/closures.js';
import { type BarQuery, indicatorsOf } from '../bar-query.js';
import { type BarRow, indicatorColumns, keyOf, toRows } from '../rows.js';
import type { Table, TableNotes } from '../table.js';
import { CONTRACT_COLUMNS, ContractColumns, TextColumn } from './contract-columns.js';
import { type OptionBarQuery, requireContractsChosen, requireStoredBars } from './option-query.js';
import { type OptionChunk, type OptionSnapshot, SubjectBars, sourcesFor } from './subject-bars.js';
import { contractSubject, subjectsOf } from './subjects.js';

const VALUES = ['open', 'high', 'low', 'close', 'volume', 'vwap', 'trades'] as const;
const ROWS_A_BATCH = 50_000;

export function optionBarColumns(timeframe: Interval): TableColumn[] {
  return [
    ...CONTRACT_COLUMNS,
    isIntraday(timeframe) ? { name: 'time', type: 'time' } : { name: 'date', type: 'date' },
    ...VALUES.map((name) => ({ name, type: 'number' as const })),
    { name: 'source', type: 'text' },
  ];
}

/** Gathers chunks, which may be of a single bar, into a batch. */
class BarBatch {
  readonly bars: BarBuffer;
  readonly #contracts = new ContractColumns();
  readonly #sources = new TextColumn();

  constructor(intraday: boolean) {
    this.bars = new BarBuffer(intraday);
  }

  add({ root, underlying, bars, keys }: OptionChunk): void {
    this.bars.addSpan(bars, { start: 0, end: bars.length });
    keys.forEach((key, row) => {
      this.#contracts.add(root, key, underlying);
      this.#sources.add(bars.sources[bars.origin[row] ?? 0] ?? '');
    });
  }

  done(): Batch {
    const { bars } = this;
    const when = bars.isIntraday ? bars.time : bars.day;
    const values = [
      ...this.#contracts.values(),
      when,
      ...VALUES.map((name) => bars[name]),
      this.#sources.values(),
    ];
    return { length: bars.length, values };
  }
}

/**
 * The bars of contracts, of underlyings' contracts or of the whole market, as one table. Each symbol comes in turn,
 * oldest session first, and within a session by contract. Each contract's session is from the best source that has it.
 */
export async function openOptionBars(snapshot: OptionSnapshot, query: OptionBarQuery): Promise<Table> {
  requireContractsChosen(query);
  requireStoredBars(query);
  const { timeframe } = query;
  const intraday = isIntraday(timeframe);
  const subjects = await subjectsOf(snapshot.db, query);
  if (!intraday && timeframe !== '1d' && subjects.some(({ contract }) => !contract))
    throw new UsageError(`Bars of ${timeframe} are built for named contracts only. Name some, or use 1d.`);
  // An unknown source is refused before the first row.
  await sourcesFor(snapshot.db, query.source);

  async function* read(): AsyncGenerator<Batch, TableNotes> {
    const [warnings, empty]: [string[], string[]] = [[], []];
    let batch = new BarBatch(intraday);
    let count = 0;
    for (const subject of subjects) {
      const reading = new SubjectBars(snapshot, subject, query);
      const before = count;
      for await (const chunk of reading.chunks()) {
        batch.add(chunk);
        count += chunk.bars.length;
        if (batch.bars.length < ROWS_A_BATCH) continue;
        yield batch.done();
        batch = new BarBatch(intraday);
      }
      warnings.push(...reading.warnings);
      if (count === before) empty.push(subject.name);
    }
    if (batch.bars.length > 0) yield batch.done();
    if (empty.length > 0)
      warnings.unshift(
        `No option bars of ${someOf(empty, 20)} match. Fetch some with: barkeep backfill SYMBOL --options`,
      );
    return { count, warnings };
  }
  return { columns: optionBarColumns(timeframe), read };
}

interface ContractSeries {
  readonly symbol: string;
  readonly bars: BarRow[];
  readonly warnings: readonly string[];
  /** Of a read with a limit: the `after` of the next page, or null on the last. */
  readonly next?: string | null;
}

/** One contract's bars, as `queryBars` gives a stock's. They are as traded, whatever `adjust` says. */
export function queryContractBars(
  { database, now }: { readonly database: Database; readonly now: () => number },
  text: string,
  query: BarQuery & { readonly on?: IsoDate },
  { limit, after = '' }: { readonly limit?: number; readonly after?: string } = {},
): Promise<ContractSeries> {
  return database.snapshot(async (db) => {
    requireStoredBars(query);
    const subject = await contractSubject(db, text, query.on);
    const snapshot = { db, calendars: await loadCalendars(db), now: now() };
    const indicators = indicatorsOf(query);
    const reading = new SubjectBars(snapshot, subject, query, indicators.length > 0);
    const firstDay = query.from ? dayNumber(periodStart(query.timeframe, query.from)) : 0;
    let rows: BarRow[] = [];
    for await (const { bars } of reading.chunks()) {
      const first = firstRowFrom(bars, firstDay);
      // A day without a trade is no gap.
      const values = calculator(indicators, () => false)(bars).map((column) => column.subarray(first));
      rows = toRows(subject.name, sliceBars(bars, first), indicatorColumns(query), values);
    }
    const bars = rows.filter((row) => keyOf(row) > after);
    const series = { symbol: subject.name, bars, warnings: reading.warnings };
    if (!limit) return series;
    const last = bars.length > limit ? bars[limit - 1] : undefined;
    return { ...series, bars: bars.slice(0, limit), next: last ? keyOf(last) : null };
  });
}
