import { present } from '../../base/errors.js';
import { formatNumber, someOf } from '../../base/words.js';
import { addDays } from '../../market/dates.js';
import type { Instrument } from '../../market/instrument.js';
import { clip, describeRanges, hull } from '../../market/ranges.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { type IngestContext, providerNamed } from '../context.js';
import { type OptionJob, optionPasses, type Pass } from '../contract.js';
import { assumeFetched, assumeReopened, fetchedBy } from './assume.js';
import { daysIn } from './missing.js';
import { OptionPlanner, usualContracts } from './option-planner.js';
import { type ContractTarget, OptionWork } from './option-work.js';
import { requestsPerBatch, switchedOff } from './pass.js';
import type { Query } from './planner.js';
import type { Target } from './work-left.js';

/** A list of so many days before is close enough to count by. */
const FRESH_LIST_DAYS = 30;
/** An empty reply is asked for a second time, and about half of those for one contract are empty. */
const ASKED_AGAIN = 1.5;

/** Plans the option passes of a backfill as if every source answered. It adds to `notes`. */
export async function previewOptions(
  context: IngestContext,
  job: OptionJob,
  imagined: readonly Instrument[],
  notes: Set<string>,
): Promise<(Pass & Query)[]> {
  const work = await OptionWork.of(context.database.db, job);
  const { underlyings, ledger, lists, contracts } = work.records;
  underlyings.push(...imagined);
  const listed = new Map([...lists].map(([id, rows]) => [id, daysIn(rows, 'fetched')]));
  if (job.force)
    for (const each of [ledger, lists, contracts]) assumeReopened<number | string>(each, job.range);
  const guessed = new Map<string, number>();

  async function contractsOf(target: Target, source: string): Promise<ContractTarget[]> {
    const { instrument, missing } = target;
    const { from } = present(hull(missing));
    const isListed =
      clip(listed.get(instrument.id) ?? [], { from: addDays(from, -FRESH_LIST_DAYS), to: from }).length > 0;
    // No source has that name, so nothing counts as answered.
    if (isListed) return work.contractsOf(target, job.force ? '' : source);
    const length = usualContracts(work, from);
    guessed.set(instrument.symbol, length);
    return Array.from({ length }, (_, position) => ({
      symbol: `${target.span.ticker} #${position}`,
      missing,
    }));
  }

  const planned: (Pass & Query)[] = [];
  for (const pass of optionPasses({ ...job, scope: underlyings.map(({ id }) => id) })) {
    const { source, dataset } = pass;
    const { isActive, requestsPerMinute } = await context.controls.limits(source);
    const options = present(providerNamed(context, source).options);
    const planner = new OptionPlanner(work, source, options, (target) => contractsOf(target, source));
    const share = await planner.share(pass, requestsPerBatch(requestsPerMinute));
    if (share.note) notes.add(share.note);
    if (!isActive) {
      notes.add(switchedOff(source));
      continue;
    }
    const queries = share.batches.flatMap((batch) => batch.queries);
    const range = hull(queries.map((query) => query.range));
    if (pass.files || dataset === 'option-contracts')
      planned.push(...queries.map((query) => ({ ...pass, ...query })));
    else if (range) {
      // One line for what may be thousands of contracts.
      const requests = Math.ceil(
        (options.contractsPerQuery === 1 ? ASKED_AGAIN : 1) *
          queries.reduce((sum, query) => sum + query.requests, 0),
      );
      const tickers = [
        ...share.underlyings.map(({ span }) => span.ticker),
        ...share.named.map(({ symbol }) => symbol),
      ];
      planned.push({
        ...pass,
        tickers,
        range,
        requests: requests + share.batches.flatMap(({ named }) => named).length,
        rows: 0,
      });
    }
    for (const { instrument, missing } of share.underlyings)
      assumeFetched(dataset === 'option-contracts' ? lists : ledger, instrument.id, source, missing);
    if (share.market.length > 0) assumeFetched(ledger, MARKET, source, share.market);
    for (const { symbol, missing } of share.named)
      contracts.set(symbol, [...(contracts.get(symbol) ?? []), fetchedBy(source, missing)]);
  }

  if (guessed.size > 0) {
    const each = [...guessed].map(([symbol, contracts]) => `${symbol} ${formatNumber(contracts)}`);
    notes.add(`Until they are listed, the numbers of contracts are guesses: ${someOf(each)}.`);
  }
  const market = work.market();
  const unreachable = [
    ...(market.length > 0 ? [{ symbol: 'the whole market', missing: market }] : []),
    ...work.underlyings().map(({ instrument, missing }) => ({ symbol: instrument.symbol, missing })),
    ...work.named(),
  ].map(({ symbol, missing }) => `${symbol} (${describeRanges(missing)})`);
  if (unreachable.length > 0) notes.add(`No source can supply the option bars of ${someOf(unreachable)}.`);
  return planned;
}
