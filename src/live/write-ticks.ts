import { present } from '../base/errors.js';
import { measure, stopwatch } from '../base/measurements.js';
import type { TickKind } from '../market/dataset.js';
import type { IsoDate } from '../market/dates.js';
import { TickerIndex } from '../market/instrument.js';
import type { UnreadableRow } from '../providers/provider.js';
import { ensureSeries } from '../store/coverage/ledger.js';
import type { Transaction } from '../store/database.js';
import { type LiveSession, notBackfilled } from '../store/live/tick-blocks.js';
import { type Fetch, recordFetches, stampFetches } from '../store/runs/fetches.js';
import { quarantine } from '../store/runs/quarantine.js';
import { sourceId } from '../store/sources/sources.js';
import { anyRefiled, instrumentsByTicker } from '../store/symbols/instruments.js';
import { lockTicks } from '../store/ticks/write.js';
import type { Feed } from './context.js';

interface TickerSession {
  readonly ticker: string;
  readonly session: IsoDate;
}

interface Arrival<Part> {
  readonly kind: TickKind;
  readonly fetch: Fetch;
  readonly parts: readonly Part[];
  readonly rejected: readonly UnreadableRow[];
}

export interface Written {
  readonly added: number;
  readonly revised: number;
  /** What proved unusable only now. */
  readonly rejected?: readonly UnreadableRow[];
}

/**
 * Has `write` change a stream's ticks, in one transaction with their fetch and their rejects. It covers no day, so
 * that a backfill still completes the session. `write` gets each part with its series, locked, but none of a
 * session that a backfill has stored, or of a ticker that nothing holds, which cannot have been asked for.
 */
export async function writeTicks<Part extends TickerSession>(
  { context: { database }, stream, runId }: Feed,
  { kind, fetch, parts, rejected }: Arrival<Part>,
  write: (tx: Transaction, parts: readonly (Part & LiveSession)[]) => Promise<Written>,
): Promise<void> {
  const source = await sourceId(database.db, stream.source);
  const tickers = new Set([...parts, ...rejected].flatMap(({ ticker }) => ticker ?? []));
  const index = new TickerIndex(await instrumentsByTicker(database.db, [...tickers]));
  const held = parts.flatMap((part) => {
    const instrumentId = index.on(part.ticker, part.session)?.id;
    return instrumentId === undefined ? [] : { ...part, instrumentId };
  });
  const series = await ensureSeries(database.db, source, kind, [
    ...new Set(held.map(({ instrumentId }) => instrumentId)),
  ]);

  const elapsed = stopwatch();
  const counts = await database.transaction(async (tx) => {
    const { db } = tx;
    if (await anyRefiled(db, index.all)) throw new Error('Tickers changed while ticks were stored.');
    await lockTicks(db, source, [...series.values()]);
    const fetchIds = await recordFetches(db, runId, source, [fetch]);
    const fetchId = present(fetchIds[0]);
    const placed = held.map((part) => ({
      ...part,
      kind,
      fetchId,
      seriesId: present(series.get(part.instrumentId)),
    }));
    const { added, revised, rejected: more = [] } = await write(tx, await notBackfilled(db, placed));
    const rows = [...rejected, ...more].map(({ ticker, date, reason, row }) => ({
      fetch: 0,
      instrumentId: (ticker ? (date ? index.on(ticker, date) : index.latest(ticker))?.id : null) ?? null,
      symbol: ticker,
      dataset: kind,
      session: date ?? null,
      reason,
      row,
    }));
    await quarantine(db, stream.source, rows, fetchIds);
    await stampFetches(db, fetchIds);
    return { added, revised, quarantined: rows.length };
  });
  measure('write', { ...counts, source: stream.source, dataset: kind, seconds: elapsed() });
}
