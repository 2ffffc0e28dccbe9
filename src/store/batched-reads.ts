import DataLoader from 'dataloader';
import type { SourcedBars } from '../market/bar-columns.js';
import type { Report } from '../market/corporate-action.js';
import type { TradedDay } from '../market/events/price-steps.js';
import type { DateRanges } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { readReports, unansweredDays } from './actions/read.js';
import { NO_EVENTS, type ResolvedEvents, readResolved } from './actions/resolved.js';
import { type DaysRequest, daysFromMinutes } from './bars/days-from-minutes.js';
import { type PartialRow, readPartialRows } from './bars/partial-bars.js';
import { type BarRequest, readBars } from './bars/read.js';
import { type Economy, PastMoment } from './bars/select.js';
import { areEventsOutdated } from './coverage/outdated-events.js';
import type { Db } from './database.js';
import { readSetting } from './settings.js';
import { listSources } from './sources/sources.js';

const PAGE = 500;

type Read<Request, Result> = (request: Request) => Promise<Result>;

function batched<Request, Result>(read: Read<readonly Request[], Result[]>): Read<Request, Result> {
  const loader = new DataLoader(read, { cache: false });
  return (request) => loader.load(request);
}

/** Reads for a page of the instruments as soon as one of them asks. They ask roughly in order, so two pages are kept. */
function byPage<Result>(
  ids: readonly number[],
  read: Read<readonly number[], ReadonlyMap<number, Result>>,
  otherwise: NoInfer<Result>,
): Read<number, Result> {
  const pages = new Map<number, ReturnType<typeof read>>();
  return async (id) => {
    const number = Math.floor(ids.indexOf(id) / PAGE);
    const page = pages.get(number) ?? read(ids.slice(number * PAGE, (number + 1) * PAGE));
    pages.set(number, page).delete(number - 2);
    return (await page).get(id) ?? otherwise;
  };
}

function once<Result>(read: () => Promise<Result>): () => Promise<Result> {
  let result: Promise<Result> | undefined;
  return () => {
    result ??= read();
    return result;
  };
}

/**
 * What a read needs from the store, asked for an instrument at a time. Instruments that are read side by side share
 * their queries.
 */
export interface BatchedReads {
  readonly asOf: Date | undefined;
  readonly bars: Record<Timeframe, Read<BarRequest, SourcedBars>>;
  readonly partialRows: Record<Timeframe, Read<number, readonly PartialRow[]>>;
  readonly daysFromMinutes: Read<DaysRequest, TradedDay[]>;
  readonly reports: Read<number, readonly Report[]>;
  readonly unansweredDays: Read<number, DateRanges>;
  readonly resolvedEvents: Read<number, ResolvedEvents>;
  /** Whether those are the events of the moment that is read. */
  hasResolvedEvents(): Promise<boolean>;
  /** The same, but the bars lack some columns, and the first daily ones are read into the buffer. */
  sparing(economy: Economy): BatchedReads;
  sourceNames(): Promise<string[]>;
  /** When this database was upgraded from the first release's rules for corporate events. */
  eventsResolvedSince(): Promise<string | undefined>;
}

export function batchedReads(db: Db, instrumentIds: readonly number[], asOf: Date | undefined): BatchedReads {
  const past = asOf && new PastMoment(asOf);
  const each = <Value>(make: (timeframe: Timeframe) => Value): Record<Timeframe, Value> => ({
    '1d': make('1d'),
    '1m': make('1m'),
  });
  const barReads = ({ unread, into }: Economy): BatchedReads['bars'] => {
    const spare: Record<Timeframe, Economy['into'][]> = { '1d': [into], '1m': [] };
    return each((timeframe) =>
      batched((requests) =>
        readBars(db, timeframe, requests, past, { unread, into: spare[timeframe].pop() }),
      ),
    );
  };
  const reads: BatchedReads = {
    asOf,
    bars: barReads({}),
    sparing: (economy) => ({ ...reads, bars: barReads(economy) }),
    partialRows: each((timeframe) => byPage(instrumentIds, (ids) => readPartialRows(db, ids, timeframe), [])),
    daysFromMinutes: batched((requests) => daysFromMinutes(db, requests, asOf)),
    reports: byPage(instrumentIds, (ids) => readReports(db, ids, asOf), []),
    unansweredDays: byPage(instrumentIds, (ids) => unansweredDays(db, ids), []),
    resolvedEvents: byPage(instrumentIds, (ids) => readResolved(db, ids), NO_EVENTS),
    hasResolvedEvents: once(async () => !asOf && !(await areEventsOutdated(db))),
    sourceNames: once(async () => (await listSources(db)).map(({ name }) => name)),
    eventsResolvedSince: once(() => readSetting(db, 'events_resolved_since')),
  };
  return reads;
}
