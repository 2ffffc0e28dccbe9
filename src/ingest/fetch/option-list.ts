import { present } from '../../base/errors.js';
import { earlier, localDate, NEW_YORK } from '../../market/dates.js';
import { type Instrument, tickersOf } from '../../market/instrument.js';
import { firstKeyOn } from '../../market/option-contract.js';
import { ALL_TIME, type DateRange } from '../../market/ranges.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { Db } from '../../store/database.js';
import { hasContractsFrom, registerContracts } from '../../store/options/contracts.js';
import { tickersKnownToSources } from '../../store/symbols/known-tickers.js';
import { OptionWork } from '../plan/option-work.js';
import type { OptionRun } from './option-run.js';

/** An empty list is believed of a real stock that is not known to have options. Any other may be a typo or a fault. */
async function mayHaveNone(db: Db, { id, symbol }: Instrument, { from }: DateRange): Promise<boolean> {
  const isReal = (await tickersKnownToSources(db, [symbol])).size > 0;
  return isReal && !(await hasContractsFrom(db, id, firstKeyOn(from)));
}

/** Registers the contracts that an underlying has had since a day, under one of its tickers. */
export async function listContracts({
  database,
  job,
  options,
  planned,
  batch,
  asker,
}: OptionRun): Promise<void> {
  const { tickers, range } = present(planned.queries[0]);
  const work = await OptionWork.of(database.db, { ...job, scope: planned.scope });
  const target = work
    .lists(batch.source)
    .find(({ span }) => span.ticker === tickers[0] && span.from <= range.from && range.from <= span.to);
  if (!target) return;
  const { instrument, span } = target;
  const today = localDate(job.startedAt, NEW_YORK);
  // A contract that was listed after the range has no bars in it, and would cost a request all the same.
  const until = earlier(span.to, job.range.to);
  const query = {
    underlying: span.ticker,
    expirations: { from: range.from, to: ALL_TIME.to },
    asOf: until < today ? until : undefined,
  };
  const answer = await asker.ask(range, (call) => options.contracts(query, { ...call, doubtsEmpty: true }));
  if (!answer) return;
  const { reply, fetch } = answer;
  if (reply instanceof ProviderError) return batch.fail(instrument, [range], reply.message);
  for (const row of reply.unreadable) batch.reject(fetch, instrument, row);
  // A row may leave out the underlying, or give a later ticker of it.
  const isOwn = (ticker?: string | null): boolean => !ticker || tickersOf(instrument).includes(ticker);
  const contracts = reply.contracts.map((each) =>
    isOwn(each.underlying) ? { ...each, underlying: span.ticker } : each,
  );
  await registerContracts(database, batch.source, contracts, earlier(today, span.to));
  if (reply.unreadable.length > 0)
    batch.fail(instrument, [range], 'listed a contract with no readable symbol, which is in quarantine');
  else if (contracts.length === 0 && !(await mayHaveNone(database.db, instrument, range)))
    batch.fail(instrument, [range], 'lists no option contracts of it');
  else
    batch.markCovered(instrument, [{ from: range.from, to: earlier(until, work.records.horizon.finished) }]);
}
