import type { Dataset } from '../../market/dataset.js';
import type { TickerIndex } from '../../market/instrument.js';
import { ALL_TIME, clip, type DateRanges } from '../../market/ranges.js';
import { ensureSeries } from '../../store/coverage/ledger.js';
import type { Database } from '../../store/database.js';
import { sourceId } from '../../store/sources/sources.js';
import { allInstruments } from '../../store/symbols/all-instruments.js';
import { type Mention, registerTickers } from '../../store/symbols/instruments.js';
import type { ValidatedReplies } from '../check/validated-replies.js';
import type { Target } from '../plan/work-left.js';

let turn: Promise<unknown> = Promise.resolve();

/** The first batches of a run all meet the same new tickers, and only one of them need register those. */
function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
  const result = turn.then(work);
  turn = result.catch(() => undefined);
  return result;
}

function unknownIn(index: TickerIndex, ticker: string, replies: ValidatedReplies): Mention[] {
  // The OTC market has as many tickers again, and is left out but for those that the registry has.
  if (replies.isAllOtc(ticker)) return [];
  const span = index.tenures(ticker)[0]?.span;
  if (!span) return [{ ticker }];
  if (span.from === ALL_TIME.from && span.to === ALL_TIME.to) return [];
  // If it traded on a day when none of its known holders had it, there was one more.
  return replies
    .datesOf(ticker)
    .filter((on) => !index.on(ticker, on))
    .map((on) => ({ ticker, on }));
}

async function targetsIn(
  database: Database,
  days: DateRanges,
  replies: ValidatedReplies,
  otc: Iterable<string> = [],
): Promise<Target[]> {
  const tickers = [...new Set([...replies.byTicker.keys(), ...otc])];
  const before = await allInstruments(database.db);
  const unknown = tickers.flatMap((ticker) => unknownIn(before, ticker, replies));
  await registerTickers(database, unknown, 'XNYS');
  const index = unknown.length > 0 ? await allInstruments(database.db) : before;
  const targets: Target[] = [];
  tickers.forEach((ticker) => {
    for (const { span, holder } of index.tenures(ticker)) {
      const missing = clip(days, span);
      if (missing.length > 0) targets.push({ instrument: holder, span, missing });
    }
  });
  return targets;
}

/**
 * A target for each ticker in the replies for the whole market. Those that are new on an exchange get an instrument.
 * @param otc Tickers to cover even if they are absent, as the market's days are not shared with them afterwards.
 */
export function marketTargets(
  database: Database,
  days: DateRanges,
  replies: ValidatedReplies,
  otc: Iterable<string>,
): Promise<Target[]> {
  return inTurn(() => targetsIn(database, days, replies, otc));
}

/**
 * A source's very first reply names nearly the whole market, which Postgres can enter while the rest of the
 * batch is fetched. Only a head start: what fails here is done again, and reported, before the batch is stored.
 */
export function registerEarly(
  database: Database,
  source: string,
  dataset: Dataset,
  days: DateRanges,
  replies: ValidatedReplies,
): void {
  inTurn(async () => {
    const ids = (await targetsIn(database, days, replies)).map(({ instrument }) => instrument.id);
    await ensureSeries(database.db, await sourceId(database.db, source), dataset, ids);
  }).catch(() => undefined);
}
