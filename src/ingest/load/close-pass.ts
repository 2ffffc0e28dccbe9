import { type DateRanges, intersect, subtract, union } from '../../market/ranges.js';
import type { Provider } from '../../providers/provider.js';
import { type Coverage, MARKET } from '../../store/coverage/ledger.js';
import { shareSweptDays } from '../../store/symbols/market-days.js';
import { Harvest } from '../check/harvest.js';
import { reviewChangedMinutes } from '../check/review-minutes.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { Job, Pass, Tally } from '../contract.js';
import { daysIn } from '../plan/missing.js';
import { shareOf } from '../plan/pass.js';
import { Survey, sweeps, type Target } from '../plan/survey.js';
import { load } from './load.js';

/** Enters in the ledger what only the end of a pass can tell: that it was cut short, or covered the market. */
export async function closePass(context: IngestContext, job: Job, pass: Pass, tally: Tally): Promise<void> {
  const provider = providerNamed(context, pass.source);
  const byList = job.scope === 'market' && pass.dataset !== 'actions' && !sweeps(provider, pass.dataset);
  if (job.scope === 'market' && (pass.files || !byList)) await shareSweptDays(context.database, 'all');
  if (job.scope === 'market' && pass.files) await reviewChangedMinutes(context.database.db, job);
  if (pass.files || (!tally.halted && !byList)) return;
  const survey = await Survey.of(context.database.db, job, pass.dataset);
  const { targets, market } = shareOf(survey, provider, pass);
  const harvest = new Harvest(provider.name, pass.dataset, survey.horizons);
  const problem = tally.halted ?? tally.trouble;
  if (problem) harvest.fail(MARKET, market, problem);
  else if (byList && !tally.unpublished)
    harvest.vouch(MARKET, coveredByList(survey, provider, market, targets));
  if (tally.halted)
    for (const { instrument, missing } of targets) harvest.fail(instrument, missing, tally.halted);
  await load(context, job, harvest);
}

/** The days on which a source has delivered bars, and owes none for an instrument that it knows. */
function coveredByList(
  survey: Survey,
  { name }: Provider,
  days: DateRanges,
  left: readonly Target[],
): DateRanges {
  const known = (id: number): Coverage[] => survey.counted(id).filter(({ source }) => source === name);
  const delivered = daysIn(
    survey.instruments.flatMap(({ id }) => known(id)),
    'fetched',
  );
  const owed = left.flatMap(({ instrument, span, missing }) =>
    known(instrument.id).length > 0 && !survey.records.otc.has(span.ticker) ? missing : [],
  );
  return survey.horizons.XNYS.calendar.trim(subtract(intersect(days, delivered), union(owed)));
}
