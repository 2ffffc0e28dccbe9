import { present } from '../../base/errors.js';
import { memoize } from '../../base/memo.js';
import type { IsoDate } from '../../market/dates.js';
import { guessUnderlying, rootOf } from '../../market/option-contract.js';
import { includes } from '../../market/ranges.js';
import { ProviderError } from '../../providers/provider-error.js';
import { recordFile } from '../../store/coverage/flat-files.js';
import { MARKET } from '../../store/coverage/ledger.js';
import type { Db } from '../../store/database.js';
import { spansOfRoots } from '../../store/symbols/option-roots.js';
import { OptionReplies } from '../check/option-replies.js';
import { OptionWork } from '../plan/option-work.js';
import type { Target } from '../plan/work-left.js';
import type { OptionRun } from './option-run.js';

/** Whether a root was one of the underlyings' on a day, by a source's word or else by its look. */
async function rootTest(
  db: Db,
  underlyings: readonly Target[],
  on: IsoDate,
): Promise<(root: string) => boolean> {
  const ids = new Set<number | null>(underlyings.map(({ instrument }) => instrument.id));
  const tickers = new Set(underlyings.map(({ span }) => span.ticker));
  const spans = underlyings.length > 0 ? await spansOfRoots(db, 'all') : [];
  const stated = new Map(
    spans.filter((span) => span.stated && includes([span], on)).map((span) => [span.root, span]),
  );
  return memoize((root) => {
    const span = stated.get(root);
    return span ? ids.has(span.underlyingId) : tickers.has(guessUnderlying(root));
  });
}

/** Takes a session from its flat file: the whole market, or the batch's underlyings and named contracts. */
export async function readOptionFile({
  database,
  job,
  options,
  planned,
  batch,
  asker,
}: OptionRun): Promise<void> {
  const { source, dataset } = batch;
  const { files } = options;
  if (!files) return asker.note({ trouble: 'A worker has no S3 keys. Give all workers the same settings.' });
  const { range } = present(planned.queries[0]);
  const session = range.from;
  const own = { ...job, range, scope: planned.scope, options: { ...job.options, contracts: planned.named } };
  const work = await OptionWork.of(database.db, own);
  const isMarket = work.market(source).length > 0;
  const underlyings = work.listedUnderlyings(source);
  const named = new Set(work.named(source).map(({ symbol }) => symbol));
  if (!isMarket && underlyings.length + named.size === 0) return;
  const isWantedRoot = await rootTest(database.db, underlyings, session);
  const tickers = isMarket
    ? undefined
    : { has: (symbol: string) => named.has(symbol) || isWantedRoot(rootOf(symbol)) };

  const query = { timeframe: job.options.timeframe, session, tickers, into: async () => batch.bars };
  const answer = await asker.ask(range, (call) => files.read(query, call));
  if (!answer) return;
  const { reply } = answer;
  if (reply instanceof ProviderError) {
    // Any others are left to REST.
    if (isMarket) batch.fail(MARKET, [range], reply.message);
    return asker.note({ trouble: reply.message });
  }
  await recordFile(database, { source, timeframe: dataset }, session, reply.etag);
  const replies = new OptionReplies(batch);
  const { losses, doubt } = replies.take({ ...answer, reply }, tickers);
  replies.finish();
  for (const subject of isMarket ? ([MARKET] as const) : underlyings.map(({ instrument }) => instrument)) {
    if (doubt) batch.fail(subject, [range], doubt.reason);
    else batch.markCovered(subject, [range]);
  }
  const holes = work
    .holes()
    .map(({ symbol }) => symbol)
    .filter((symbol) => tickers?.has(symbol) ?? true);
  for (const symbol of new Set([...named, ...holes, ...losses.keys()]))
    replies.enter(symbol, range, [losses.get(symbol), doubt]);
}
