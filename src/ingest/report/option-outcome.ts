import { someOf } from '../../base/words.js';
import { isOptionDataset } from '../../market/dataset.js';
import { localDate, NEW_YORK } from '../../market/dates.js';
import { isIndex, rootOf } from '../../market/option-contract.js';
import { spansOfUnderlying } from '../../market/option-roots.js';
import { type DateRanges, describeRanges, intersect } from '../../market/ranges.js';
import type { ContractCoverage } from '../../store/coverage/contracts.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { unknownContracts } from '../../store/options/contracts.js';
import { countRoots } from '../../store/options/read-bars.js';
import { type IngestContext, providerNamed } from '../context.js';
import type { Failure, OptionJob, PassResult } from '../contract.js';
import { OptionWork } from '../plan/option-work.js';
import { switchedOff } from '../plan/pass.js';
import { WorkLeft } from '../plan/work-left.js';
import { sourceNotes, uncheckedNotes } from './notes.js';
import type { Outcome } from './outcome.js';

type Explain = (symbol: string, missing: DateRanges, ledger: readonly ContractCoverage[]) => Failure;

/** Of each source, what its ledger says of the missing days, or else why it was not asked for them. */
async function explainer(
  context: IngestContext,
  job: OptionJob,
  results: readonly PassResult[],
): Promise<Explain> {
  const today = localDate(job.startedAt, NEW_YORK);
  const sources = await Promise.all(
    job.sources.map(async (name) => ({
      name,
      options: providerNamed(context, name).options,
      isActive: (await context.controls.limits(name)).isActive,
      halted: results.findLast(
        (each) => each.source === name && isOptionDataset(each.dataset) && each.tally.halted,
      )?.tally.halted,
    })),
  );
  return (symbol, missing, ledger) => {
    const reasons = sources.flatMap(({ name, options, isActive, halted }) => {
      const failure = ledger.find(
        ({ source, failed }) => source === name && intersect(missing, failed).length > 0,
      );
      const error = halted ?? failure?.error;
      if (error) return `${name}: ${error}`;
      if (!isActive) return switchedOff(name);
      const reach = options?.reach(today);
      return reach && (options?.files || !job.options.all) && missing.some(({ from }) => from < reach.from)
        ? reach.why
        : [];
    });
    const reason = reasons.join('; ') || `Not available from ${job.sources.join(' or ')}.`;
    return { symbol, missing: `option bars, ${describeRanges(missing)}`, reason };
  };
}

export async function optionOutcome(
  context: IngestContext,
  job: OptionJob,
  results: readonly PassResult[],
): Promise<Outcome> {
  const { db } = context.database;
  const work = await OptionWork.of(db, job);
  const { ledger, lists, contracts, roots } = work.records;
  const explain = await explainer(context, job, results);
  const market = work.market();
  const failures = market.length > 0 ? [explain('the whole market', market, ledger.get(MARKET) ?? [])] : [];
  const reported = new Set<string>();
  for (const { instrument, missing } of work.underlyings()) {
    const own = new Set(spansOfUnderlying(instrument, roots).map(({ root }) => root));
    const failed = [...contracts].filter(([symbol]) => own.has(rootOf(symbol)));
    for (const [symbol] of failed) reported.add(symbol);
    const rows = [...(lists.get(instrument.id) ?? []), ...failed.flatMap(([, each]) => each)];
    failures.push(explain(instrument.symbol, missing, rows));
  }
  for (const { symbol, missing } of [...work.named(), ...work.holes()]) {
    if (!reported.has(symbol)) failures.push(explain(symbol, missing, contracts.get(symbol) ?? []));
    reported.add(symbol);
  }

  failures.push(...results.flatMap((result) => result.failures ?? []));

  const failed = new Set(failures.map(({ symbol }) => symbol));
  const unknown = (await unknownContracts(db, job.options.contracts)).filter((symbol) => !failed.has(symbol));
  const bare = work.records.underlyings
    .filter((each) => !failed.has(each.symbol) && spansOfUnderlying(each, roots).length === 0)
    .map(({ symbol }) => symbol);
  const unlisted = work.lists().flatMap(({ instrument: { symbol } }) => (failed.has(symbol) ? [] : symbol));
  const stocks = await WorkLeft.of(db, job, job.timeframe);
  const indices = stocks.instruments.map(({ symbol }) => symbol).filter(isIndex);
  const [wanted = job.range] = work.wanted;
  return {
    failures,
    range: { from: job.range.from, to: wanted.to },
    symbols: job.options.all
      ? await countRoots(db, wanted, job.options.timeframe)
      : stocks.instruments.length + job.options.contracts.length + job.malformed.length,
    notes: [
      // No other way is tried for the whole market.
      ...sourceNotes(job.options.all ? results.map((each) => ({ ...each, files: false })) : results),
      ...uncheckedNotes(stocks, new Set([...failed, ...indices])),
      ...(unknown.length > 0
        ? [`No source has listed or had a bar of ${someOf(unknown)}. Check the spelling.`]
        : []),
      ...(bare.length > 0 && work.wanted.length > 0 ? [`No source lists options on ${someOf(bare)}.`] : []),
      ...(unlisted.length > 0
        ? [`The contracts of ${someOf(unlisted)} could not be listed, so their terms are unknown.`]
        : []),
    ],
  };
}
