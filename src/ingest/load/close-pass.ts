import { type DateRanges, intersect, subtract, union } from '../../market/ranges.js';
import type { Provider } from '../../providers/provider.js';
import { type Coverage, MARKET } from '../../store/coverage/ledger.js';
import { shareSweptDays } from '../../store/symbols/market-days.js';
import { FetchedBatch } from '../check/fetched-batch.js';
import { reviewChangedMinutes } from '../check/review-minutes.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { Job, Pass, RunCounts } from '../contract.js';
import { daysIn } from '../plan/missing.js';
import { shareOf } from '../plan/pass.js';
import { asksWholeMarket, type Target, WorkLeft } from '../plan/work-left.js';
import { load } from './load.js';

/** Enters in the ledger what only the end of a pass can tell: that it was cut short, or covered the market. */
export async function closePass(
  context: IngestContext,
  job: Job,
  pass: Pass,
  tally: RunCounts,
): Promise<void> {
  const provider = providerNamed(context, pass.source);
  const byList =
    job.scope === 'market' && pass.dataset !== 'actions' && !asksWholeMarket(provider, pass.dataset);
  if (job.scope === 'market' && (pass.files || !byList)) await shareSweptDays(context.database, 'all');
  if (job.scope === 'market' && pass.files) await reviewChangedMinutes(context.database.db, job);
  if (pass.files || (!tally.halted && !byList)) return;
  const workLeft = await WorkLeft.of(context.database.db, job, pass.dataset);
  const { targets, market } = shareOf(workLeft, provider, pass);
  const batch = new FetchedBatch(provider.name, pass.dataset, workLeft.horizons);
  const problem = tally.halted ?? tally.trouble;
  if (problem) batch.fail(MARKET, market, problem);
  else if (byList && !tally.unpublished)
    batch.markCovered(MARKET, coveredByList(workLeft, provider, market, targets));
  if (tally.halted)
    for (const { instrument, missing } of targets) batch.fail(instrument, missing, tally.halted);
  await load(context, job, batch);
}

/** The days on which a source has delivered bars, and owes none for an instrument that it knows. */
function coveredByList(
  workLeft: WorkLeft,
  { name }: Provider,
  days: DateRanges,
  left: readonly Target[],
): DateRanges {
  const known = (id: number): Coverage[] => workLeft.counted(id).filter(({ source }) => source === name);
  const delivered = daysIn(
    workLeft.instruments.flatMap(({ id }) => known(id)),
    'fetched',
  );
  const owed = left.flatMap(({ instrument, span, missing }) =>
    known(instrument.id).length > 0 && !workLeft.records.otc.has(span.ticker) ? missing : [],
  );
  return workLeft.horizons.XNYS.calendar.trim(subtract(intersect(days, delivered), union(owed)));
}
