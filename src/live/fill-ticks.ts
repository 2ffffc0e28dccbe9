import { present } from '../base/errors.js';
import { formatNumber } from '../base/words.js';
import { TickSpool } from '../ingest/fetch/tick-spool.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { TickKind } from '../market/dataset.js';
import { TickerIndex } from '../market/instrument.js';
import { daysOf } from '../market/minutes.js';
import { NANOS_A_MS } from '../market/ticks.js';
import type { Call } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import type { TickQuery } from '../providers/tick-source.js';
import { appendEvents } from '../store/alerts/events.js';
import { amendmentsOf } from '../store/live/amendments.js';
import type { Gap } from '../store/live/gaps.js';
import { amendTrades, type StoredWindow, storedWindow } from '../store/live/tick-blocks.js';
import type { Fetch } from '../store/runs/fetches.js';
import { instrumentsByTicker } from '../store/symbols/instruments.js';
import { tickSessions } from '../store/ticks/read.js';
import type { PendingBlock } from '../store/ticks/write.js';
import type { Feed } from './context.js';
import { isLastDoubt, meetsHours } from './gaps.js';
import { writeTicks } from './write-ticks.js';

const UNCHANGED = { added: 0, revised: 0 };

/**
 * Puts REST's ticks in the place of all that the stream has of a gap's time. Merging the two would need a key
 * that they share, and there is none. Returns whether the gap is dealt with.
 */
export async function fillTicks(
  feed: Feed,
  kind: TickKind,
  gap: Gap,
  calendar: NyseCalendar,
  call: Call,
): Promise<boolean> {
  const { context, provider, stream } = feed;
  const [ticker, range] = [present(gap.tickers[0]), daysOf(gap)];
  const query = { kind, ticker, range, minutes: gap, source: stream.source };
  if (!(await isStillWanted(feed, query))) return true;
  const spool = new TickSpool(provider.name, kind);
  let doubt: string | undefined;
  try {
    const fetch = await fetchTicks(feed, query, spool, call);
    const blocks = spool.blocksOf(ticker, range.from);
    const fetched = blocks.reduce((sum, block) => sum + block.count, 0);
    const arrival = { kind, fetch, parts: [{ ticker, session: range.from }], rejected: spool.rejected };
    await writeTicks(feed, arrival, async (tx, [part]) => {
      if (!part) return UNCHANGED;
      const stored = await storedWindow(tx, part, gap);
      const streamed = Math.max(stored.count, gap.leastTicks ?? 0);
      const isEmptyByDay = fetched === 0 && meetsHours(calendar, gap, 'regular');
      if (fetched < streamed || isEmptyByDay) doubt = shortfall(query, fetched, streamed);
      else if (!spans(blocks, stored))
        doubt = `${describe(query)} that do not reach as far as the stream's, which is believed`;
      if (fetched === 0 || (doubt && !isLastDoubt(gap))) return UNCHANGED;
      await stored.replaceWith(blocks);
      // The reply may be older than an amendment that the stream has brought.
      if (kind === 'trades') await amendTrades(tx, part, await amendmentsOf(tx.db, stream.source, part), gap);
      return { added: Math.max(fetched - stored.count, 0), revised: stored.count };
    });
  } finally {
    spool.clear();
  }
  if (!doubt) return true;
  if (!isLastDoubt(gap)) return false;
  await appendEvents(context.database.db, [
    { type: 'stream.gap-empty', message: `${provider.name} returned ${doubt}.` },
  ]);
  return true;
}

/** Whether a reply begins and ends with the stream's ticks or beyond them. Those may have only their milliseconds. */
function spans(blocks: readonly PendingBlock[], { firstTime, lastTime }: StoredWindow): boolean {
  const ms = (time: number): number => Math.floor(time / NANOS_A_MS);
  return (
    firstTime > lastTime ||
    (blocks.some((block) => ms(block.firstTime) <= ms(firstTime)) &&
      blocks.some((block) => ms(block.lastTime) >= ms(lastTime)))
  );
}

function describe({ kind, ticker, minutes }: Required<TickQuery>): string {
  return `${kind} of ${ticker} from ${new Date(minutes.since).toISOString()}`;
}

function shortfall(query: Required<TickQuery>, fetched: number, streamed: number): string {
  const of = describe(query);
  if (streamed === 0) return `no ${of}, which is taken to mean that there were none`;
  if (fetched === 0) return `no ${of}, though it streamed ${formatNumber(streamed)}`;
  return `fewer ${of} than it streamed (${formatNumber(fetched)} of ${formatNumber(streamed)}), which is believed`;
}

/** Not once a backfill has stored the session. */
async function isStillWanted({ context }: Feed, { ticker, ...query }: TickQuery): Promise<boolean> {
  const { db } = context.database;
  const holder = new TickerIndex(await instrumentsByTicker(db, [ticker])).on(ticker, query.range.from);
  if (!holder) return false;
  const [stored] = await tickSessions(db, { ...query, instrumentId: holder.id });
  return stored?.isLive !== false;
}

/** That the provider does not know the ticker counts as an empty reply, and is doubted like one. */
async function fetchTicks(
  { context, provider }: Feed,
  query: TickQuery,
  into: TickSpool,
  call: Call,
): Promise<Fetch> {
  const requests: string[] = [];
  try {
    await present(provider.ticks).read(query, into, { ...call, onRequest: (path) => requests.push(path) });
  } catch (error) {
    if (!(error instanceof ProviderError && error.kind === 'symbol')) throw error;
    context.log.warn({ ticker: query.ticker }, error.message);
    into.clear();
  }
  return { request: requests[0] ?? 'not sent', httpRequests: requests.length };
}
