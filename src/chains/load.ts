import { present } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { measure, stopwatch } from '../base/measurements.js';
import type { IngestContext } from '../ingest/context.js';
import type { NyseCalendar } from '../market/calendar.js';
import { dayNumber, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { sessionAt } from '../market/option-chain.js';
import { day } from '../market/ranges.js';
import type { ChainReply } from '../providers/chain-source.js';
import { type ExpiryRecords, writeBlocks } from '../store/chains/blocks.js';
import { type CaptureKey, insertCapture } from '../store/chains/captures.js';
import { extendLedger, type LedgerEntry } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import { registerContracts } from '../store/options/contracts.js';
import { recordFetches, stampFetches } from '../store/runs/fetches.js';
import { quarantine } from '../store/runs/quarantine.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { anyRefiled } from '../store/symbols/instruments.js';
import { judgeChain } from './judge.js';

/** The ledger's error for an empty chain. */
export const NO_OPTIONS = 'lists no options on it';

type LoadContext = Pick<IngestContext, 'database' | 'now'>;

interface FetchedChain {
  readonly source: { readonly id: number; readonly name: string };
  readonly instrument: Instrument;
  readonly key: CaptureKey;
  readonly reply: ChainReply;
  readonly httpRequests: number;
}

async function record(
  db: Db,
  sourceId: number,
  id: number,
  now: number,
  entry: Partial<LedgerEntry>,
): Promise<void> {
  const blank = {
    fetched: [],
    settled: [],
    failed: [],
    swept: [],
    error: null,
    carried: false,
    firstBar: null,
    lastBar: null,
  };
  await extendLedger(db, { sourceId, dataset: 'chains', now }, [{ ...blank, ...entry, instrumentIds: [id] }]);
}

export async function noteFailure(
  { database: { db }, now }: LoadContext,
  sourceId: number,
  id: number,
  error: string,
): Promise<void> {
  const session = sessionAt((await loadCalendars(db)).XNYS, now());
  await record(db, sourceId, id, now(), { failed: [day(session)], error });
}

function recordsOf(
  calendar: NyseCalendar,
  { rows, capturedAt }: ChainReply,
  { session, offHours }: { session: IsoDate; offHours: boolean },
  contractIds: ReadonlyMap<string, number>,
): ExpiryRecords[] {
  const { open } = calendar.hours(session);
  // Open interest is counted overnight. Between two sessions, only the source could say which count it has.
  const counted = localDate(capturedAt, NEW_YORK) === session ? dayNumber(calendar.previous(session)) : null;
  const byExpiry = groupBy(rows, ({ contract }) => `${contract.expiration} ${contract.root}`);
  return [...byExpiry.values()].map((group) => {
    const { expiration, root } = present(group[0]).contract;
    const records = group.map(({ symbol, contract, terms: _, ...values }) => ({
      ...values,
      contractId: present(contractIds.get(symbol)),
      strike: contract.strike,
      isPut: Number(contract.type === 'put'),
      // A halted or forgotten contract still shows a quote from before the open.
      offHours: Number(offHours || (values.quoteTime ?? open) < open),
      openInterestDate: values.openInterest === null ? null : (values.openInterestDate ?? counted),
    }));
    return { expiration, root, records: records.sort((a, b) => a.strike - b.strike || a.isPut - b.isPut) };
  });
}

/** Stores a chain. Its contracts, its rejects and the day that it covers commit together or not at all. */
export async function loadChain({ database, now }: LoadContext, fetched: FetchedChain): Promise<void> {
  const { source, instrument, key, reply, httpRequests } = fetched;
  const { rows, unreadable, feed, request, askedAt } = reply;
  const { XNYS: calendar } = await loadCalendars(database.db);
  const verdict = judgeChain(calendar, reply);
  const { session, offHours, missing } = verdict;
  const listed = rows.map(({ symbol, terms }) => ({ symbol, underlying: key.ticker, ...terms }));
  const contractIds = await registerContracts(database, source.name, listed, localDate(askedAt, NEW_YORK));
  const expiries = recordsOf(calendar, reply, verdict, contractIds);
  const days = [day(session)];
  const error = missing ? `lacks ${missing}` : null;
  const coverage = offHours ? {} : error ? { failed: days, error } : { fetched: days, settled: days };
  const capture = {
    ...verdict,
    capturedAt: new Date(reply.capturedAt),
    feed,
    contracts: rows.length,
    expiries: new Set(expiries.map(({ expiration }) => expiration)).size,
  };
  const rejects = unreadable.map(({ ticker, reason, row }) => ({
    fetch: 0,
    instrumentId: instrument.id,
    symbol: ticker ?? key.ticker,
    dataset: 'chains' as const,
    session,
    reason,
    row,
  }));

  const elapsed = stopwatch();
  const isStored = await database.transaction(async ({ db }) => {
    // Temporal tries the activity again, and it then goes by the new tickers.
    if (await anyRefiled(db, [instrument])) throw new Error('Tickers changed while a chain was fetched.');
    const fetchIds = await recordFetches(db, key.runId, source.id, [{ request, httpRequests, askedAt }]);
    const id =
      rows.length > 0 || !missing
        ? await insertCapture(db, key, { ...capture, fetchId: present(fetchIds[0]) })
        : undefined;
    if (id !== undefined) {
      await writeBlocks(db, id, expiries);
      await record(db, source.id, instrument.id, now(), { ...coverage, carried: true });
    }
    await quarantine(db, source.name, rejects, fetchIds);
    await stampFetches(db, fetchIds);
    return id !== undefined;
  });
  const counts = { added: 0, revised: 0, quarantined: rejects.length };
  measure('write', { ...counts, source: source.name, dataset: 'chains', seconds: elapsed() });
  const outcome = missing ? 'partial' : offHours ? 'off_hours' : 'whole';
  if (isStored) measure('chainCapture', { source: source.name, outcome, contracts: rows.length });
}
