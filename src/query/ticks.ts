import { z } from 'zod';
import { UsageError } from '../base/errors.js';
import { fields, isoDate, oneOf, parseInput, requireOrder } from '../base/input.js';
import { count, someOf } from '../base/words.js';
import type { Calendars } from '../market/calendar.js';
import { TICK_KINDS, type TickKind } from '../market/dataset.js';
import type { Instrument } from '../market/instrument.js';
import type { Minutes } from '../market/minutes.js';
import { ALL_TIME, describeRanges, includes, union } from '../market/ranges.js';
import type { Ticks } from '../market/ticks.js';
import { seriesOf } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { gapsOn } from '../store/live/gaps.js';
import { countQuarantined } from '../store/runs/quarantine.js';
import { listSources } from '../store/sources/sources.js';
import { readSession, type TickSession, tickSessions } from '../store/ticks/read.js';
import { pointInTime } from './bar-query.js';
import { unfetchedDays } from './warnings.js';

export const tickQuery = fields({
  kind: oneOf(TICK_KINDS).default('trades'),
  from: isoDate.optional(),
  to: isoDate.optional(),
  source: z.string('must be given once').toLowerCase().optional(),
  asOf: pointInTime.optional(),
});

export type TickQuery = z.output<typeof tickQuery>;

export function parseTickQuery(input: unknown): TickQuery {
  const query = parseInput(tickQuery, input);
  requireOrder(query.from, query.to);
  return query;
}

/** One instrument's trades or quotes, as they were traded: they are never adjusted. */
export interface TickStream {
  readonly sessions: readonly TickSession[];
  /** Days that were never fetched, that only a stream has, or that had rows set aside. */
  readonly warnings: readonly string[];
  /** In order of time, about 33,000 at once. Each lasts only until the next is taken. */
  readonly chunks: AsyncIterable<{ readonly ticks: Ticks; readonly source: string }>;
}

/** What a stream is still to fetch of a session. */
export async function gapsIn(
  db: Db,
  { tickers }: Instrument,
  { isLive, source, kind, session }: TickSession,
): Promise<Minutes[]> {
  const own = tickers.filter((span) => includes([span], session)).map(({ ticker }) => ticker);
  return isLive ? gapsOn(db, { source, channel: kind }, own, session) : [];
}

/** Why the sessions that a read takes may not hold every tick. */
export async function sessionWarnings(
  db: Db,
  instrument: Instrument,
  kind: TickKind,
  sessions: readonly TickSession[],
): Promise<string[]> {
  const { id, symbol } = instrument;
  const gaps: string[] = [];
  for (const session of sessions)
    for (const { since, until } of await gapsIn(db, instrument, session))
      gaps.push(`${new Date(since).toISOString()} to ${new Date(until).toISOString()}`);
  const streamed = sessions.flatMap(({ isLive, session }) => (isLive ? session : []));
  const unusable = await countQuarantined(db, id, kind, sessions);
  return [
    streamed.length > 0 &&
      `The ${kind} of ${symbol} on ${someOf(streamed, 3)} are a live stream's, and may not be all.`,
    gaps.length > 0 && `The stream is still to fetch the ${kind} of ${symbol} from ${someOf(gaps, 3)}.`,
    unusable > 0 &&
      `The ${kind} of ${symbol} came with ${count(unusable, 'unusable row')}, kept in data_ingestion.quarantine.`,
  ].filter((warning) => warning !== false);
}

async function requireSource(db: Db, source: string): Promise<void> {
  const names = (await listSources(db)).map(({ name }) => name);
  if (!names.includes(source))
    throw new UsageError(
      `There is no source ${JSON.stringify(source.slice(0, 40))}. Use one of ${names.join(', ')}.`,
    );
}

/** @param snapshot Its `db` must be a snapshot, and last until the chunks have been read. */
export async function streamTicks(
  { db, calendars, now }: { db: Db; calendars: Calendars; now: number },
  instrument: Instrument,
  query: TickQuery,
): Promise<TickStream> {
  const { id, symbol } = instrument;
  const { kind, source, asOf } = query;
  if (source !== undefined) await requireSource(db, source);
  const range = { from: query.from ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  const sessions = await tickSessions(db, { instrumentId: id, kind, range, source, asOf });
  const warnings = await sessionWarnings(db, instrument, kind, sessions);

  const [from, to] = [query.from ?? sessions[0]?.session, query.to ?? sessions.at(-1)?.session];
  if (from && to && !asOf) {
    const own = (await seriesOf(db, id)).filter(
      (each) => each.dataset === kind && each.source === (source ?? each.source),
    );
    const gaps = unfetchedDays(
      calendars,
      instrument,
      union(...own.map(({ fetched }) => fetched)),
      { from, to },
      now,
      true,
    );
    if (gaps.length > 0)
      warnings.push(`The ${kind} of ${symbol} have not been fetched for ${describeRanges(gaps)}.`);
  }

  async function* chunks(): AsyncGenerator<{ ticks: Ticks; source: string }> {
    for (const session of sessions)
      for await (const ticks of readSession(db, session, asOf)) yield { ticks, source: session.source };
  }
  return { sessions, warnings, chunks: chunks() };
}
