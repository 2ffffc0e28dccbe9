import { present } from '../../base/errors.js';
import { formatNumber } from '../../base/words.js';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { clip, type DateRange, day, hull, includes } from '../../market/ranges.js';
import type { Call, Provider } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { recordFile } from '../../store/coverage/flat-files.js';
import { readLedger } from '../../store/coverage/ledger.js';
import { sessionsTraded } from '../../store/ticks/daily-evidence.js';
import { countTicks } from '../../store/ticks/read.js';
import { FetchedBatch } from '../check/fetched-batch.js';
import type { IngestContext } from '../context.js';
import type { RunCounts } from '../contract.js';
import { allSettled } from '../plan/horizon.js';
import { daysIn } from '../plan/missing.js';
import type { Batch, Query } from '../plan/planner.js';
import type { Target, WorkLeft } from '../plan/work-left.js';
import { Asker } from './asker.js';
import { TickSpool } from './tick-spool.js';

/** A reply with a smaller share of the ticks that its source has already given is taken to be cut short. */
const LEAST_SHARE = 0.99;

/** Fetches one planned batch of trades or quotes. A session is covered only by a reply that came to its end. */
export class TickBatchRun {
  readonly batch: FetchedBatch;
  readonly #asker: Asker;
  readonly #spools: TickSpool[] = [];

  constructor(
    private readonly context: IngestContext,
    private readonly provider: Provider,
    private readonly workLeft: WorkLeft,
    private readonly kind: TickKind,
    call: Call,
    private readonly fromFiles = false,
  ) {
    this.batch = new FetchedBatch(
      provider.name,
      kind,
      fromFiles ? allSettled(workLeft.horizons) : workLeft.horizons,
    );
    this.#asker = new Asker(context, provider.name, call, this.batch.fetches);
  }

  get tally(): RunCounts {
    return this.#asker.tally;
  }

  async fetch({ queries }: Batch): Promise<void> {
    const all = this.workLeft.targets(this.provider);
    for (const query of queries) {
      const targets = all
        .filter(({ span }) => query.tickers === 'market' || query.tickers.includes(span.ticker))
        .map((target) => ({ ...target, missing: clip(target.missing, query.range) }))
        .filter(({ missing }) => missing.length > 0);
      const range = hull(targets.flatMap(({ missing }) => missing));
      if (range) await (this.fromFiles ? this.#file(targets, range.from) : this.#rest(targets, range));
    }
  }

  /** Frees the ticks, once they are stored. */
  release(): void {
    for (const spool of this.#spools) spool.clear();
  }

  #newSpool(): TickSpool {
    const spool = new TickSpool(this.provider.name, this.kind);
    this.#spools.push(spool);
    return spool;
  }

  async #rest(targets: readonly Target[], range: Query['range']): Promise<void> {
    const query = { kind: this.kind, ticker: present(targets[0]).span.ticker, range };
    const spool = this.#newSpool();
    const answer = await this.#asker.ask(range, (call) =>
      present(this.provider.ticks).read(query, spool, { ...call, doubtsEmpty: true }),
    );
    if (!answer) return;
    const { reply, fetch } = answer;
    if (reply instanceof ProviderError) {
      spool.clear();
      for (const { instrument, missing } of targets) this.batch.fail(instrument, missing, reply.message);
      // Days come newest first, so the rest are beyond the plan too. But a refusal of its days may be about the
      // newest session alone, or about the oldest of several.
      const isOneOldDay = range.from === range.to && range.to <= this.workLeft.horizons.XNYS.settled.to;
      if (reply.kind === 'plan' && (isOneOldDay || !/timeframe/i.test(reply.message)))
        this.#asker.note({ halted: reply.message });
      return;
    }
    for (const target of targets)
      await this.#judgeEmpty(target, range, await this.#keep(target, spool, fetch), spool);
    this.#quarantine(targets, spool, fetch);
  }

  /** A file that cannot be had, or that lacks a ticker, leaves no mark: the source's next pass asks by REST. */
  async #file(targets: readonly Target[], session: IsoDate): Promise<void> {
    const { name: source, ticks } = this.provider;
    const files = ticks?.files;
    if (!files)
      return this.#asker.note({ trouble: 'A worker has no S3 keys. Give all workers the same settings.' });
    const tickers = new Set(targets.map(({ span }) => span.ticker));
    const spool = this.#newSpool();
    const answer = await this.#asker.ask(day(session), (call) =>
      files.read({ kind: this.kind, session, tickers }, spool, call),
    );
    if (!answer) return;
    const { reply, fetch } = answer;
    if (reply instanceof ProviderError) {
      spool.clear();
      return this.#asker.note({
        trouble: reply.message,
        halted: reply.kind === 'plan' ? reply.message : null,
      });
    }
    await recordFile(this.context.database, { source, timeframe: this.kind }, session, reply);
    for (const target of targets) await this.#keep(target, spool, fetch);
    this.#quarantine(targets, spool, fetch);
  }

  /** Deals with the sessions that have ticks, in the reply or stored, and returns the others. */
  async #keep({ instrument, span, missing }: Target, spool: TickSpool, fetch: number): Promise<IsoDate[]> {
    const { kind, batch } = this;
    const { horizons, job } = this.workLeft;
    const own = { instrumentId: instrument.id, kind, source: batch.source, range: present(hull(missing)) };
    const stored = job.force ? undefined : await countTicks(this.context.database.db, own);
    const empty: IsoDate[] = [];
    for (const session of missing.flatMap((range) => horizons.XNYS.calendar.sessions(range))) {
      const blocks = spool.blocksOf(span.ticker, session);
      const unusable = spool.rejected.filter(({ ticker }) => ticker === span.ticker).length;
      const [sent, before = 0] = [blocks.reduce((sum, { count }) => sum + count, 0), stored?.get(session)];
      if (sent + unusable < LEAST_SHARE * before) {
        const reason = `returned ${formatNumber(sent)} ${kind} after ${formatNumber(before)} before; --force believes it`;
        if (!this.fromFiles) batch.fail(instrument, [day(session)], reason);
      } else if (sent === 0) empty.push(session);
      else {
        batch.ticks.push({ instrumentId: instrument.id, session, fetch, blocks });
        batch.markCovered(instrument, [day(session)]);
        batch.of(instrument).acknowledged = true;
      }
    }
    return empty;
  }

  /** A stock may not trade on a day. But an empty reply is also a known glitch, so the daily bars must bear it out. */
  async #judgeEmpty(
    { instrument, span }: Target,
    range: DateRange,
    empty: readonly IsoDate[],
    spool: TickSpool,
  ): Promise<void> {
    if (empty.length === 0) return;
    const { db } = this.context.database;
    const traded = await sessionsTraded(db, instrument.id, range);
    const ledger = await readLedger(db, '1d', this.workLeft.job.counted, [instrument.id]);
    const daily = ledger.get(instrument.id)?.filter(({ carried }) => carried) ?? [];
    // The silence of a source that has no daily bars of it either is no cover.
    if (daily.some(({ source }) => source === this.provider.name))
      this.batch.of(instrument).acknowledged = true;
    const doubtOf = (session: IsoDate): string | undefined => {
      if (spool.rejected.some(({ ticker, date }) => ticker === span.ticker && date === session))
        return `returned no usable ${this.kind}`;
      if (traded.has(session)) return `returned no ${this.kind}, though the daily bar has volume`;
      if (includes(daysIn(daily, 'fetched'), session)) return undefined;
      return `returned no ${this.kind}, and no daily bars show that there were none`;
    };
    for (const session of empty) {
      const doubt = doubtOf(session);
      if (doubt) this.batch.fail(instrument, [day(session)], doubt);
      else this.batch.markCovered(instrument, [day(session)]);
    }
  }

  #quarantine(targets: readonly Target[], { rejected }: TickSpool, fetch: number): void {
    for (const row of rejected) {
      const owner = targets.find(({ span }) => span.ticker === row.ticker);
      this.batch.reject(fetch, owner?.instrument ?? null, row);
    }
  }
}
