import { addDays, type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { ALL_TIME, type DateRange, type DateRanges, day, hull } from '../../market/ranges.js';
import type { BarReply, Call } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import { readContractLedger } from '../../store/coverage/contracts.js';
import { NO_BARS } from '../../store/coverage/ledger.js';
import { registerContracts, termsSources } from '../../store/options/contracts.js';
import { lastStoredBar } from '../../store/options/read-bars.js';
import { type Loss, OptionReplies } from '../check/option-replies.js';
import { missingDays } from '../plan/missing.js';
import { turnOf, UNPROVEN, untilExpiry } from '../plan/option-work.js';
import type { OptionRun } from './option-run.js';

/** What came of asking for one contract. */
interface Outcome {
  readonly symbol: string;
  readonly range: DateRange;
  readonly losses: (Loss | undefined)[];
}

interface KnownBar {
  readonly symbol: string;
  readonly session: IsoDate;
}

const isEmpty = ({ bars, unreadable, refused }: BarReply): boolean =>
  bars.size + unreadable.length + (refused?.size ?? 0) === 0;

class ContractBarsRun {
  readonly #replies: OptionReplies;
  readonly #outcomes: Outcome[] = [];
  /** Those of the empty replies since the last one with a bar. */
  #silent: Outcome[] = [];
  #lastBar: KnownBar | undefined;

  constructor(private readonly run: OptionRun) {
    this.#replies = new OptionReplies(run.batch);
  }

  async fetch(): Promise<void> {
    const { database, job, planned, batch } = this.run;
    const horizon = batch.horizons.XNYS;
    const symbols = planned.queries.flatMap(({ tickers }) => tickers);
    const ledger = await readContractLedger(database.db, batch.dataset, [batch.source], { symbols });
    const described = await termsSources(database.db, planned.named);
    const turn = turnOf(job, batch.source);
    for (const query of planned.queries) {
      // Another try or run may have covered some since the plan was made.
      const missingOf = (symbol: string): DateRanges =>
        horizon.calendar.trim(
          missingDays(untilExpiry(symbol, [query.range]), ledger.get(symbol) ?? [], horizon, turn),
        );
      const tickers = [query.tickers].flat().filter((symbol) => missingOf(symbol).length > 0);
      const range = hull(tickers.flatMap(missingOf));
      if (range) await this.#ask(tickers, range, described);
    }
    await this.#doubtSilence();
    this.#replies.finish();
    for (const { symbol, range, losses } of this.#outcomes)
      for (const lived of untilExpiry(symbol, [range])) this.#replies.enter(symbol, lived, losses);
  }

  async #ask(tickers: string[], range: DateRange, described: ReadonlyMap<string, string>): Promise<void> {
    const { asker, batch, planned } = this.run;
    const answer = await asker.ask(range, (call) => this.#bars(tickers, range, call));
    if (!answer) return;
    const { reply } = answer;
    if (reply instanceof ProviderError) {
      const losses = [{ days: [range], reason: reply.message }];
      this.#outcomes.push(...tickers.map((symbol) => ({ symbol, range, losses })));
      return;
    }
    const { losses, doubt } = this.#replies.take({ ...answer, reply }, new Set(tickers));
    const next = reply.endsAt && addDays(reply.endsAt, 1);
    const late = next
      ? { days: [{ from: next, to: ALL_TIME.to }], reason: `has not published ${range.to} yet` }
      : undefined;
    if (!isEmpty(reply)) this.#silent = [];
    for (const symbol of tickers) {
      const session = reply.bars.get(symbol)?.at(-1)?.date;
      if (session) this.#lastBar = { symbol, session };
      const outcome = { symbol, range, losses: [losses.get(symbol), doubt, late] };
      const isVouchedFor = session ? described.has(symbol) : described.get(symbol) === batch.source;
      if (planned.named.includes(symbol) && !isVouchedFor) {
        const reason = await this.#lookUp(symbol, session ?? range.to);
        if (reason && !session) outcome.losses.push({ days: [range], reason });
      }
      this.#outcomes.push(outcome);
      if (isEmpty(reply)) this.#silent.push(outcome);
    }
  }

  /** An empty success is a known glitch, and here it would pass for a contract that did not trade. */
  async #bars(tickers: string[], range: DateRange, call: Call): Promise<BarReply> {
    const { options, job, batch } = this.run;
    const query = { tickers, range, timeframe: job.options.timeframe };
    const reply = await options.bars(query, call);
    // Open days get a second reading anyway.
    return isEmpty(reply) && range.from <= batch.horizons.XNYS.settled.to ? options.bars(query, call) : reply;
  }

  /** Registers a named contract's terms. If it cannot, the source's silence proves nothing, and it says why. */
  async #lookUp(symbol: string, on: IsoDate): Promise<string | undefined> {
    const { asker, options, database, batch } = this.run;
    const answer = await asker.ask(day(on), (call) => options.contract(symbol, call));
    if (!answer) return asker.tally.halted ?? 'was not asked whether it has this contract';
    const { reply } = answer;
    if (reply instanceof ProviderError) return reply.message;
    if (!reply) return 'has no such contract';
    await registerContracts(database, batch.source, [reply], on);
    return undefined;
  }

  /** Tells quiet contracts from a source that has gone blank, by asking for a bar that it is known to have. */
  async #doubtSilence(): Promise<void> {
    const { asker, options, database, batch, job } = this.run;
    const { timeframe } = job.options;
    if (this.#silent.length === 0) return;
    const days = {
      from: options.reach(localDate(job.startedAt, NEW_YORK)).from,
      to: batch.horizons.XNYS.finished,
    };
    const known = this.#lastBar ?? (await lastStoredBar(database.db, timeframe, batch.source, days));
    if (!known) return this.#disbelieve(UNPROVEN);
    const query = { tickers: [known.symbol], range: day(known.session), timeframe };
    const reply = (await asker.ask(query.range, (call) => options.bars(query, call)))?.reply;
    const isBlank = reply !== undefined && !(reply instanceof ProviderError) && isEmpty(reply);
    if (isBlank) asker.note({ trouble: `returned no bars of ${known.symbol}, which has some`, outage: true });
    if (isBlank || !reply || reply instanceof ProviderError) this.#disbelieve(NO_BARS);
  }

  #disbelieve(reason: string): void {
    for (const { range, losses } of this.#silent) losses.push({ days: [range], reason });
  }
}

/** Asks for contracts by name. */
export function fetchContractBars(run: OptionRun): Promise<void> {
  return new ContractBarsRun(run).fetch();
}
