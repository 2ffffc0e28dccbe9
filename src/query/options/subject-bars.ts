import { UsageError } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { BarBuffer } from '../../market/bar-buffer.js';
import { type SourcedBars, sliceBars } from '../../market/bar-columns.js';
import type { Calendars } from '../../market/calendar.js';
import { ContractBars } from '../../market/contract-bars.js';
import { addDays } from '../../market/dates.js';
import { isIntraday, periodStart, storedTimeframe } from '../../market/interval.js';
import { ALL_TIME, includes } from '../../market/ranges.js';
import { regularHours, resample } from '../../market/resample.js';
import type { Db } from '../../store/database.js';
import { type OptionBarRead, readOptionBars, splitsDuring } from '../../store/options/read-bars.js';
import { listSources } from '../../store/sources/sources.js';
import { optionGapWarnings } from './gaps.js';
import { filterOf, keysOf, type OptionBarQuery } from './option-query.js';
import type { Subject } from './subjects.js';

export interface OptionSnapshot {
  readonly db: Db;
  readonly calendars: Calendars;
  /** Epoch milliseconds. */
  readonly now: number;
  /** Stands for the present. Unlike with `asOf`, the ledger still tells what was never fetched. */
  readonly moment?: Date;
}

/** Bars of one root. */
export interface OptionChunk {
  readonly root: string;
  readonly underlying: string;
  readonly bars: SourcedBars;
  /** Of each row's contract. */
  readonly keys: readonly number[];
}

export async function sourcesFor(db: Db, name: string | undefined): Promise<{ id: number; name: string }[]> {
  const all = (await listSources(db)).filter(({ imported }) => !imported);
  const chosen = all.filter((source) => source.name === (name ?? source.name));
  if (name === undefined || chosen.length > 0) return chosen;
  const names = all.map((source) => source.name).join(', ');
  throw new UsageError(`There is no source ${JSON.stringify(name.slice(0, 40))}. Use one of ${names}.`);
}

/** Reads a subject's bars, and has its warnings afterwards. */
export class SubjectBars {
  readonly warnings: string[];

  constructor(
    private readonly snapshot: OptionSnapshot,
    private readonly subject: Subject,
    private readonly query: OptionBarQuery,
    /** Also reads what lies before `from`, for indicators. */
    private readonly warmsUp = false,
  ) {
    this.warnings = [...subject.warnings];
  }

  /** A contract comes as one chunk. Any more come a session at a time, and within it in the order of their symbols. */
  async *chunks(): AsyncGenerator<OptionChunk> {
    const { snapshot, subject, query } = this;
    const { db, calendars, now } = snapshot;
    const sources = await sourcesFor(db, query.source);
    const names = sources.map(({ name }) => name);
    const timeframe = storedTimeframe(query.timeframe);
    const key = subject.contract?.key;
    const read: OptionBarRead = {
      timeframe,
      windows: subject.isMarket ? 'market' : subject.spans,
      range: {
        from: query.from && !this.warmsUp ? periodStart(query.timeframe, query.from) : ALL_TIME.from,
        to: query.to ?? ALL_TIME.to,
      },
      keys: key === undefined ? keysOf(query) : { low: key, high: key },
      isWanted: filterOf(query),
      sourceIds: sources.map(({ id }) => id),
      asOf: query.asOf ?? snapshot.moment,
    };
    if (!query.asOf) {
      const asked = { ...query, timeframe, sources: names };
      this.warnings.push(...(await optionGapWarnings(db, subject, asked, calendars.XNYS, now)));
    }
    const stored = this.#stored(read, names);
    for await (const chunk of subject.contract ? this.#joined(stored) : stored) yield this.#resized(chunk);
  }

  async *#stored(read: OptionBarRead, sources: readonly string[]): AsyncGenerator<OptionChunk> {
    const spans = groupBy(this.subject.spans, ({ root }) => root);
    for await (const { root, found } of readOptionBars(this.snapshot.db, read)) {
      const session = found.bars.date(0);
      const underlying = spans.get(root)?.find((span) => includes([span], session))?.underlying ?? root;
      yield { root, underlying, keys: found.keys, bars: { ...found.bars, sources } };
    }
  }

  async *#joined(chunks: AsyncGenerator<OptionChunk>): AsyncGenerator<OptionChunk> {
    const whole = new BarBuffer(isIntraday(this.query.timeframe));
    let last: OptionChunk | undefined;
    for await (last of chunks) whole.addSpan(last.bars, { start: 0, end: last.bars.length });
    if (!last) return;
    const underlyingId = this.subject.spans.at(-1)?.underlyingId;
    const traded = { from: addDays(whole.date(0), 1), to: whole.date(whole.length - 1) };
    for (const date of underlyingId ? await splitsDuring(this.snapshot.db, underlyingId, traded) : [])
      this.warnings.push(
        `${last.underlying} split on ${date}, which gave its contracts new symbols. ${this.subject.name} is not the same contract before and after.`,
      );
    yield {
      ...last,
      keys: Array(whole.length).fill(last.keys[0]),
      bars: { ...whole, sources: last.bars.sources },
    };
  }

  #resized(chunk: OptionChunk): OptionChunk {
    const { timeframe, hours } = this.query;
    const calendar = isIntraday(timeframe) ? this.snapshot.calendars.XNYS : undefined;
    const isCut = calendar && hours === 'regular';
    const isStoredSize = timeframe === storedTimeframe(timeframe);
    if (isStoredSize && !isCut) return chunk;
    const out = new ContractBars(chunk.bars.isIntraday);
    let { sources } = chunk.bars;
    for (let start = 0, end = 0; start < chunk.keys.length; start = end) {
      while (chunk.keys[end] === chunk.keys[start]) end++;
      const own = { ...sliceBars(chunk.bars, start, end), sources };
      const kept = isCut ? regularHours(own, calendar) : own;
      const sized = isStoredSize ? kept : resample(kept, timeframe, calendar);
      ({ sources } = sized);
      for (let row = 0; row < sized.length; row++) out.add(chunk.keys[start] ?? 0, sized, row);
    }
    return { ...chunk, keys: out.keys, bars: { ...out.bars, sources } };
  }
}
