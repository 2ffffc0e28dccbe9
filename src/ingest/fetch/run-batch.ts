import { setTimeout as sleep } from 'node:timers/promises';
import type { IsoDate } from '../../market/dates.js';
import { tickersOf } from '../../market/instrument.js';
import { ALL_TIME, clip, day, hull, includes, subtract, union } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Call, DayReply, Provider } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { recordFile } from '../../store/coverage/flat-files.js';
import { MARKET } from '../../store/coverage/ledger.js';
import { readBatch } from '../../store/runs/runs.js';
import { acceptFlawedRows } from '../check/flawed-rows.js';
import { Harvest } from '../check/harvest.js';
import { type Answer, Intake } from '../check/intake.js';
import { gatherActions, otherHolders } from '../check/judge-actions.js';
import { gatherBars, judgeAnswers, type Verdict } from '../check/judge-bars.js';
import { reviewMinutes } from '../check/review-minutes.js';
import { type IngestContext, providerNamed } from '../context.js';
import { addTallies, type Job, NOTHING, type Pass, type Tally } from '../contract.js';
import { load } from '../load/load.js';
import type { Horizons } from '../plan/horizon.js';
import type { Batch, Query } from '../plan/planner.js';
import { Survey, type Target } from '../plan/survey.js';
import { enrolEarly, marketTargets } from './market-targets.js';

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
): Promise<Tally> {
  const { db } = context.database;
  const batch = await readBatch<Batch>(db, job.id, number);
  const range = batch && hull(batch.queries.map((query) => query.range));
  if (!batch || !range) return NOTHING;
  const scope = batch.scope === 'market' ? [MARKET] : batch.scope;
  const survey = await Survey.of(db, { ...job, scope }, pass.dataset, range);
  const run = new BatchRun(context, providerNamed(context, pass.source), survey, call, pass.files);

  if (pass.dataset === 'actions') await run.actions(batch.queries);
  else if (batch.queries[0]?.tickers === 'market') await run.days(batch);
  else await run.tickers(batch.queries, pass.dataset);

  // Quota has been spent on what was fetched, so it is stored even when the run has been cancelled.
  const stored = await load(context, job, run.harvest);
  call.signal.throwIfAborted();
  // The whole market's are reviewed when the pass closes, as only then are its days entered for absent symbols.
  if (pass.dataset === '1m' && batch.scope !== 'market') {
    const windows = [...new Set(batch.scope)].map((instrumentId) => ({ instrumentId, ...range }));
    await reviewMinutes(db, windows, pass.source);
  }
  return addTallies(stored, run.tally);
}

/** A file is its source's last word on a day, however recent, until another replaces it. */
function allSettled(horizons: Horizons): Horizons {
  return { ...horizons, XNYS: { ...horizons.XNYS, settled: ALL_TIME } };
}

class BatchRun {
  readonly harvest: Harvest;
  tally = NOTHING;
  readonly #targets: readonly Target[];

  constructor(
    private readonly context: IngestContext,
    private readonly provider: Provider,
    private readonly survey: Survey,
    private readonly call: Call,
    private readonly fromFiles = false,
  ) {
    const horizons = fromFiles ? allSettled(survey.horizons) : survey.horizons;
    this.harvest = new Harvest(provider.name, survey.dataset, horizons);
    this.#targets = survey.dataset === 'actions' ? survey.actionTargets(provider) : survey.targets(provider);
  }

  async tickers(queries: readonly Query[], timeframe: Timeframe): Promise<void> {
    for (const query of queries) {
      const { targets, tickers, range } = this.#narrow(query);
      if (!range) continue;
      const answer = await this.#ask(range, (call) =>
        this.provider.bars({ tickers, range, timeframe }, call),
      );
      if (!answer) return;
      const intake = new Intake(this.harvest, new Set(tickers));
      intake.take(answer);
      const { shortfalls } = await this.#gather(targets, intake);
      if (tickers.length >= SUSPICIOUS_SILENCE && shortfalls.some(({ kind }) => kind === 'silent')) {
        this.#note({ trouble: `returned no bars for any of ${tickers.length} tickers`, outage: true });
      }
      const { reply } = answer;
      if (!(reply instanceof ProviderError) && reply.actions) {
        const withBars = [...reply.bars.values()].some((rows) => rows.length > 0);
        if (withBars) gatherActions(this.harvest, targets, { ...answer, reply: reply.actions }, true);
      }
    }
  }

  async days({ queries, scope }: Batch): Promise<void> {
    const wanted =
      scope === 'market'
        ? this.survey.marketGaps(this.provider)
        : union(...this.#targets.map((each) => each.missing));
    const tickers = scope === 'market' ? undefined : new Set(this.#targets.map(({ span }) => span.ticker));
    const intake = new Intake(this.harvest, tickers);
    const sessions = queries.map(({ range }) => range.from).filter((session) => includes(wanted, session));
    const { database } = this.context;
    const { name } = this.provider;
    if (this.fromFiles) await this.#readFiles(sessions, intake);
    else {
      await this.#readDays(sessions.slice(0, 1), intake);
      if (scope === 'market' && !this.survey.coverage(MARKET, name))
        enrolEarly(database, name, this.survey.dataset, wanted, intake);
      await this.#readDays(sessions.slice(1), intake);
    }
    const otc = this.fromFiles ? [] : this.survey.records.otc;
    const targets = scope === 'market' ? await marketTargets(database, wanted, intake, otc) : this.#targets;
    const verdict = await this.#gather(targets, intake);
    const silence = verdict.shortfalls.find(({ kind }) => kind === 'silent');
    if (silence)
      this.#note({ trouble: `returned no bars for ${silence.days[0]?.from}, a trading day`, outage: true });
    if (scope === 'market') {
      const answered = this.survey.horizons.XNYS.calendar.trim(verdict.answered);
      this.harvest.vouch(MARKET, answered);
      if (answered.length > 0) this.harvest.of(MARKET).markSwept(answered);
      for (const { days, reason } of verdict.shortfalls) this.harvest.fail(MARKET, days, reason);
    }
  }

  async actions(queries: readonly Query[]): Promise<void> {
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
      const doubtsEmpty = this.survey.job.force || targets.some((target) => this.#isOnlyReading(target));
      const answer = await this.#ask(range, (call) =>
        this.provider.actions(query.tickers === 'market' ? 'market' : tickers, range, {
          ...call,
          doubtsEmpty,
        }),
      );
      if (!answer) return;
      const { reply } = answer;
      if (!(reply instanceof ProviderError))
        gatherActions(this.harvest, targets, { ...answer, reply, holders }, this.survey.job.force);
      else
        for (const { instrument, missing } of targets) this.harvest.fail(instrument, missing, reply.message);
    }
  }

  /** Whether a reply would settle days that nothing has vouched for yet. Open days get a second reading anyway. */
  #isOnlyReading({ instrument, missing }: Target): boolean {
    const before = this.survey.coverage(instrument.id, this.provider.name)?.fetched ?? [];
    return subtract(clip(missing, this.survey.horizons[instrument.calendar].settled), before).length > 0;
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

  /** Undefined once there is no point in asking: the run is cancelled or the provider has halted. */
  async #ask<Reply>(
    range: Query['range'],
    ask: (call: Call) => Promise<Reply>,
  ): Promise<Answer<Reply> | undefined> {
    if (this.tally.halted || this.call.signal.aborted) return undefined;
    const requests: string[] = [];
    let askedAt: number | undefined;
    const onRequest = (request: string): void => {
      askedAt ??= this.context.now();
      requests.push(request);
    };
    let reply: Reply | ProviderError;
    try {
      reply = await ask({ ...this.call, onRequest });
    } catch (error) {
      if (this.call.signal.aborted) return undefined;
      if (!(error instanceof ProviderError)) throw error;
      reply = error;
      const { kind, message, halts } = error;
      this.context.log.warn({ provider: this.provider.name, kind, request: requests[0] }, message);
      if (kind !== 'symbol' && kind !== 'unpublished') {
        this.#note({
          trouble: message,
          halted: halts ? message : null,
          outage: kind === 'unavailable' || kind === 'suspended',
        });
      }
    }
    this.#note({ requests: requests.length });
    const fetch =
      this.harvest.fetches.push({
        request: requests[0] ?? 'not sent',
        httpRequests: requests.length,
        askedAt,
      }) - 1;
    return { range, fetch, reply };
  }

  async #readDays(sessions: readonly IsoDate[], intake: Intake): Promise<void> {
    for (const session of sessions) {
      const isSettled = session <= this.survey.horizons.XNYS.settled.to;
      const answer = await this.#ask(day(session), (call) => this.#marketDay(session, isSettled, call));
      if (!answer) return;
      intake.take(answer);
      // Sessions come newest first, so the rest are beyond the plan too.
      if (isSettled && answer.reply instanceof ProviderError && answer.reply.kind === 'plan') {
        this.#note({ halted: answer.reply.message });
      }
    }
  }

  /** A file that cannot be had leaves no mark on the ledger, as the source's next pass asks for its day. */
  async #readFiles(sessions: readonly IsoDate[], intake: Intake): Promise<void> {
    const { name: source, files } = this.provider;
    const { timeframe } = this.survey.job;
    if (!files)
      return this.#note({ trouble: 'A worker has no S3 keys. Give all workers the same settings.' });
    for (const session of sessions) {
      const answer = await this.#ask(day(session), (call) => files.read(timeframe, session, call));
      if (!answer) return;
      const { reply } = answer;
      if (reply instanceof ProviderError) {
        this.#note({ trouble: reply.message });
        continue;
      }
      await recordFile(this.context.database, { source, timeframe }, session, reply.etag);
      for await (const part of reply.parts) intake.take({ ...answer, reply: part });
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

  async #gather(targets: readonly Target[], intake: Intake): Promise<Verdict> {
    await acceptFlawedRows(this.context, this.survey, this.harvest, targets, intake);
    const calendar = targets.length === 1 && targets[0]?.instrument.calendar === 'ANY' ? 'ANY' : 'XNYS';
    const horizon = this.survey.horizons[calendar];
    const verdict = judgeAnswers(intake.answers, horizon, calendar === 'ANY');
    const felt = gatherBars(this.harvest, targets, intake, verdict, {
      coverageOf: ({ instrument }) => this.survey.coverage(instrument.id, this.provider.name),
      mayOmit: (target) => this.#mayOmit(target, intake),
      fromFiles: this.fromFiles,
    });
    if (calendar === 'XNYS') {
      this.#note({
        published: includes(verdict.answered, horizon.last),
        // A sweep's targets are whoever was in the replies, so there a missing day is felt by none of them.
        unpublished: (intake.keepsAll ? verdict.shortfalls : [...felt]).some(
          ({ kind }) => kind === 'unpublished' || kind === 'too-early',
        ),
      });
    }
    return verdict;
  }

  /** Whether the replies leave out OTC stocks, and a target may be one. */
  #mayOmit({ span }: Target, { keepsAll }: Intake): boolean {
    const isOtc = this.survey.records.otc.has(span.ticker);
    // A named symbol that the files lack is asked for by REST, which costs little and needs no knowledge of it.
    return this.fromFiles ? isOtc || !keepsAll : isOtc && this.provider.omitsOtc === true;
  }

  #note(change: Partial<Tally>): void {
    this.tally = addTallies(this.tally, { ...NOTHING, ...change });
  }
}
