import { setTimeout as sleep } from 'node:timers/promises';
import type { BarBuffer } from '../../market/bar-buffer.js';
import { isTickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { tickersOf } from '../../market/instrument.js';
import { clip, day, hull, includes, subtract, union } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Call, DayReply, Provider } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { recordFile } from '../../store/coverage/flat-files.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { readBatch } from '../../store/runs/runs.js';
import { FetchedBatch } from '../check/fetched-batch.js';
import { acceptFlawedRows } from '../check/flawed-rows.js';
import { gatherActions, otherHolders } from '../check/judge-actions.js';
import { gatherBars, judgeAnswers, type Verdict } from '../check/judge-bars.js';
import { reviewMinutes } from '../check/review-minutes.js';
import { ValidatedReplies } from '../check/validated-replies.js';
import { type IngestContext, providerNamed } from '../context.js';
import { addCounts, type Job, NO_COUNTS, type Pass, type RunCounts } from '../contract.js';
import { load } from '../load/load.js';
import { allSettled } from '../plan/horizon.js';
import type { Batch, Query } from '../plan/planner.js';
import { type Target, WorkLeft } from '../plan/work-left.js';
import { Asker } from './asker.js';
import { marketTargets, registerEarly } from './market-targets.js';
import { BorrowedMemory } from './spare-memory.js';
import { TickBatchRun } from './tick-batch.js';

const EMPTY_DAY_RETRIES = 2;
const EMPTY_DAY_PAUSE_MS = 500;
/** So many tickers without one bar among them are the provider's fault, not theirs. */
const SUSPICIOUS_SILENCE = 50;

/** Fetches and stores one planned batch. Running it again asks only for what is still missing. */
export async function runBatch(
  context: IngestContext,
  job: Job,
  pass: Pass,
  number: number,
  call: Call,
): Promise<RunCounts> {
  const { db } = context.database;
  const planned = await readBatch<Batch>(db, job.id, number);
  const range = planned && hull(planned.queries.map((query) => query.range));
  if (!planned || !range) return NO_COUNTS;
  const scope = planned.scope === 'market' ? [MARKET] : planned.scope;
  const workLeft = await WorkLeft.of(db, { ...job, scope }, pass.dataset, range);
  const provider = providerNamed(context, pass.source);
  const run = isTickKind(pass.dataset)
    ? new TickBatchRun(context, provider, workLeft, pass.dataset, call, pass.files)
    : new BatchRun(context, provider, workLeft, call, pass.files);
  const release = (): void => run.release();
  const stored = await run
    .fetch(planned)
    // Quota has been spent on what was fetched, so it is stored even when the run has been cancelled.
    .then(() => load(context, job, run.batch, release))
    .finally(release);
  call.signal.throwIfAborted();
  // The whole market's are reviewed when the pass closes, as only then are its days entered for absent symbols.
  if (pass.dataset === '1m' && planned.scope !== 'market') {
    const windows = [...new Set(planned.scope)].map((instrumentId) => ({ instrumentId, ...range }));
    await reviewMinutes(db, windows, pass.source);
  }
  return addCounts(stored, run.tally);
}

class BatchRun {
  readonly batch: FetchedBatch;
  readonly memory: BorrowedMemory;
  readonly #asker: Asker;
  readonly #targets: readonly Target[];

  constructor(
    private readonly context: IngestContext,
    private readonly provider: Provider,
    private readonly workLeft: WorkLeft,
    call: Call,
    private readonly fromFiles = false,
  ) {
    const horizons = fromFiles ? allSettled(workLeft.horizons) : workLeft.horizons;
    this.batch = new FetchedBatch(provider.name, workLeft.dataset, horizons);
    this.#asker = new Asker(context, provider.name, call, this.batch.fetches);
    this.memory = new BorrowedMemory(this.batch.bars);
    this.#targets =
      workLeft.dataset === 'actions' ? workLeft.actionTargets(provider) : workLeft.targets(provider);
  }

  get tally(): RunCounts {
    return this.#asker.tally;
  }

  /** Frees the bars, once they are sent. */
  release(): void {
    this.memory.giveBack();
  }

  async fetch(planned: Batch): Promise<void> {
    const { dataset } = this.workLeft;
    if (dataset === 'actions') return this.#actions(planned.queries);
    if (!this.fromFiles) this.memory.take();
    if (planned.queries[0]?.tickers === 'market') return this.#days(planned);
    return this.#tickers(planned.queries, this.workLeft.job.timeframe);
  }

  async #tickers(queries: readonly Query[], timeframe: Timeframe): Promise<void> {
    for (const query of queries) {
      const { targets, tickers, range } = this.#narrow(query);
      if (!range) continue;
      const answer = await this.#asker.ask(range, (call) =>
        this.provider.bars({ tickers, range, timeframe }, call),
      );
      if (!answer) return;
      const replies = new ValidatedReplies(this.batch, new Set(tickers));
      replies.take(answer);
      const { shortfalls } = await this.#gather(targets, replies);
      if (tickers.length >= SUSPICIOUS_SILENCE && shortfalls.some(({ kind }) => kind === 'silent')) {
        this.#asker.note({ trouble: `returned no bars for any of ${tickers.length} tickers`, outage: true });
      }
      const { reply } = answer;
      if (!(reply instanceof ProviderError) && reply.actions) {
        const withBars = [...reply.bars.values()].some((rows) => rows.length > 0);
        if (withBars) gatherActions(this.batch, targets, { ...answer, reply: reply.actions }, true);
      }
    }
  }

  async #days({ queries, scope }: Batch): Promise<void> {
    const wanted =
      scope === 'market'
        ? this.workLeft.marketGaps(this.provider)
        : union(...this.#targets.map((each) => each.missing));
    const tickers = scope === 'market' ? undefined : new Set(this.#targets.map(({ span }) => span.ticker));
    const replies = new ValidatedReplies(this.batch, tickers);
    const sessions = queries.map(({ range }) => range.from).filter((session) => includes(wanted, session));
    const { database } = this.context;
    const { name } = this.provider;
    if (this.fromFiles) await this.#readFiles(sessions, replies);
    else {
      await this.#readDays(sessions.slice(0, 1), replies);
      if (scope === 'market' && !this.workLeft.coverage(MARKET, name))
        registerEarly(database, name, this.workLeft.dataset, wanted, replies);
      // The other sessions will be about as large.
      this.batch.bars.reserve(Math.ceil(1.05 * sessions.length * this.batch.bars.length));
      await this.#readDays(sessions.slice(1), replies);
    }
    const otc = this.fromFiles ? [] : this.workLeft.records.otc;
    const targets = scope === 'market' ? await marketTargets(database, wanted, replies, otc) : this.#targets;
    const verdict = await this.#gather(targets, replies);
    const silence = verdict.shortfalls.find(({ kind }) => kind === 'silent');
    if (silence)
      this.#asker.note({
        trouble: `returned no bars for ${silence.days[0]?.from}, a trading day`,
        outage: true,
      });
    if (scope === 'market') {
      const answered = this.workLeft.horizons.XNYS.calendar.trim(verdict.answered);
      this.batch.markCovered(MARKET, answered);
      if (answered.length > 0) this.batch.of(MARKET).markSwept(answered);
      for (const { days, reason } of verdict.shortfalls) this.batch.fail(MARKET, days, reason);
    }
  }

  async #actions(queries: readonly Query[]): Promise<void> {
    for (const query of queries) {
      const { targets, tickers: symbols, range } = this.#narrow(query);
      if (!range) continue;
      const instruments = targets.map(({ instrument }) => instrument);
      const byDay = this.provider.filesUnder === 'ticker-of-the-day';
      // Any of an instrument's tickers may carry any of its actions.
      const tickers = byDay
        ? [...new Set(instruments.flatMap(tickersOf))].filter((ticker) => this.provider.carries(ticker))
        : symbols;
      const holders = byDay ? await otherHolders(this.context.database.db, instruments) : undefined;
      const doubtsEmpty = this.workLeft.job.force || targets.some((target) => this.#isOnlyReading(target));
      const answer = await this.#asker.ask(range, (call) =>
        this.provider.actions(query.tickers === 'market' ? 'market' : tickers, range, {
          ...call,
          doubtsEmpty,
        }),
      );
      if (!answer) return;
      const { reply } = answer;
      if (!(reply instanceof ProviderError))
        gatherActions(this.batch, targets, { ...answer, reply, holders }, this.workLeft.job.force);
      else for (const { instrument, missing } of targets) this.batch.fail(instrument, missing, reply.message);
    }
  }

  /** Whether a reply would settle days that nothing has covered yet. Open days get a second reading anyway. */
  #isOnlyReading({ instrument, missing }: Target): boolean {
    const before = this.workLeft.coverage(instrument.id, this.provider.name)?.fetched ?? [];
    return subtract(clip(missing, this.workLeft.horizons[instrument.calendar].settled), before).length > 0;
  }

  /** The part of a query that is still missing. */
  #narrow(query: Query): { targets: Target[]; tickers: string[]; range: Query['range'] | undefined } {
    const named = query.tickers === 'market' ? undefined : new Set(query.tickers);
    const targets = this.#targets
      .filter(({ span }) => named?.has(span.ticker) ?? true)
      .map((target) => ({ ...target, missing: clip(target.missing, query.range) }))
      .filter(({ missing }) => missing.length > 0);
    const tickers = [...new Set(targets.map(({ span }) => span.ticker))];
    return { targets, tickers, range: hull(targets.flatMap(({ missing }) => missing)) };
  }

  async #readDays(sessions: readonly IsoDate[], replies: ValidatedReplies): Promise<void> {
    for (const session of sessions) {
      const isSettled = session <= this.workLeft.horizons.XNYS.settled.to;
      const answer = await this.#asker.ask(day(session), (call) => this.#marketDay(session, isSettled, call));
      if (!answer) return;
      replies.take(answer);
      // Sessions come newest first, so the rest are beyond the plan too.
      if (isSettled && answer.reply instanceof ProviderError && answer.reply.kind === 'plan') {
        this.#asker.note({ halted: answer.reply.message });
      }
    }
  }

  /** A file that cannot be had leaves no mark on the ledger, as the source's next pass asks for its day. */
  async #readFiles(sessions: readonly IsoDate[], replies: ValidatedReplies): Promise<void> {
    const { name: source, files } = this.provider;
    const { timeframe } = this.workLeft.job;
    if (!files)
      return this.#asker.note({ trouble: 'A worker has no S3 keys. Give all workers the same settings.' });
    const into = async (): Promise<BarBuffer> => {
      if (timeframe === '1m') await this.memory.takeInTurn();
      else this.memory.take();
      return this.batch.bars;
    };
    for (const session of sessions) {
      const answer = await this.#asker.ask(day(session), (call) =>
        files.read({ timeframe, session, tickers: replies.wanted, into }, call),
      );
      if (!answer) return;
      const { reply } = answer;
      if (reply instanceof ProviderError) {
        this.#asker.note({ trouble: reply.message });
        continue;
      }
      await recordFile(this.context.database, { source, timeframe }, session, reply.etag);
      replies.take({ ...answer, reply });
    }
  }

  /** An empty success for a whole trading day is a known glitch, and asking again usually cures it. */
  async #marketDay(session: string, isSettled: boolean, call: Call): Promise<DayReply> {
    const retries = isSettled ? Math.min(EMPTY_DAY_RETRIES, this.context.maxRetries) : 0;
    for (let attempt = 0; ; attempt++) {
      const reply = await this.provider.marketDay?.(session, call, true);
      if (!reply) throw new Error(`${this.provider.name} cannot fetch a whole day.`);
      if (!reply.isEmpty || attempt === retries) return reply;
      await sleep(EMPTY_DAY_PAUSE_MS, undefined, { signal: call.signal });
    }
  }

  async #gather(targets: readonly Target[], replies: ValidatedReplies): Promise<Verdict> {
    await acceptFlawedRows(this.context, this.workLeft, this.batch, targets, replies);
    const calendar = targets.length === 1 && targets[0]?.instrument.calendar === 'ANY' ? 'ANY' : 'XNYS';
    const horizon = this.workLeft.horizons[calendar];
    const verdict = judgeAnswers(replies.answers, horizon, calendar === 'ANY');
    const costly = gatherBars(this.batch, targets, replies, verdict, {
      coverageOf: ({ instrument }) => this.workLeft.coverage(instrument.id, this.provider.name),
      mayOmit: (target) => this.#mayOmit(target, replies),
      fromFiles: this.fromFiles,
    });
    if (calendar === 'XNYS') {
      this.#asker.note({
        published: includes(verdict.answered, horizon.last),
        // A whole-market run has a target only for each ticker in its replies, so an empty day costs none of them.
        unpublished: (replies.keepsAll ? verdict.shortfalls : [...costly]).some(
          ({ kind }) => kind === 'unpublished' || kind === 'too-early',
        ),
      });
    }
    return verdict;
  }

  /** Whether the replies leave out OTC stocks, and a target may be one. */
  #mayOmit({ span }: Target, { keepsAll }: ValidatedReplies): boolean {
    const isOtc = this.workLeft.records.otc.has(span.ticker);
    // A named symbol that the files lack is asked for by REST, which costs little and needs no knowledge of it.
    return this.fromFiles ? isOtc || !keepsAll : isOtc && this.provider.omitsOtc === true;
  }
}
