import { present } from '../base/errors.js';
import { measure } from '../base/measurements.js';
import { type IngestContext, providerNamed } from '../ingest/context.js';
import { Asker } from '../ingest/fetch/asker.js';
import type { NyseCalendar } from '../market/calendar.js';
import { addDays, localDate, NEW_YORK } from '../market/dates.js';
import { holdsSymbol } from '../market/instrument.js';
import { placeChain } from '../market/option-chain.js';
import { day } from '../market/ranges.js';
import { ProviderError } from '../providers/provider-error.js';
import { type Capture, captureOfRun, latestSessions } from '../store/chains/captures.js';
import { ensureSeries } from '../store/coverage/ledger.js';
import type { Fetch } from '../store/runs/fetches.js';
import { sourceId } from '../store/sources/sources.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import type { Attempt, BatchResult, RunRound, Target } from './contract.js';
import { loadChain, NO_OPTIONS, noteFailure } from './load.js';
import { TICKER_GONE } from './targets.js';

const MAX_LANES = 4;
/** Under a tight quota, chains that were fetched side by side would each be spread over more time. */
const REQUESTS_A_MINUTE_A_LANE = 300;

function attemptOf(capture: Capture, calendar: NyseCalendar): Attempt {
  const { id, source, session, contracts, feed, offHours, missing, lacks, hasQuotes } = capture;
  const capturedAt = capture.capturedAt.getTime();
  // Outside regular hours no other source would have better quotes.
  const wasOpen = !placeChain(calendar, { feed, askedAt: capturedAt, capturedAt }).offHours;
  const quotes = offHours ? 'quotes of the session' : hasQuotes ? lacks : 'bids and asks';
  const lack = missing ?? (wasOpen && contracts > 0 ? quotes : null);
  return {
    source,
    capture: { id, session, contracts, feed, offHours },
    shortfall: lack && `The chain from ${source} lacks ${lack}.`,
    isWhole: missing === null,
  };
}

/** One source's turn at some chains. */
class Turn {
  readonly notes = new Set<string>();
  readonly asker: Asker;
  readonly #fetches: Fetch[] = [];

  constructor(
    private readonly context: IngestContext,
    private readonly run: RunRound,
    private readonly source: { readonly id: number; readonly name: string },
    signal: AbortSignal,
  ) {
    this.asker = new Asker(context, source.name, { signal, urgent: true, doubtsEmpty: true }, this.#fetches);
  }

  /** Null if the source was not asked. */
  async capture(target: Target): Promise<Attempt | null> {
    const { context, source } = this;
    const { db } = context.database;
    const chains = present(providerNamed(context, source.name).chains);
    const [instrument] = await instrumentsById(db, [target.id]);
    // The registry may have changed since the plan was made.
    if (!instrument || !holdsSymbol(instrument))
      return { source: source.name, capture: null, shortfall: TICKER_GONE, isWhole: false };
    const { symbol: ticker } = instrument;
    const { maxDays, moneyness } = target;
    if (!chains.carries(ticker)) return null;
    const seriesId = present((await ensureSeries(db, source.id, 'chains', [target.id])).get(target.id));
    const key = { ...this.run, seriesId, ticker, maxDays, moneyness };
    const { XNYS: calendar } = await loadCalendars(db);
    // Temporal may be trying the activity again.
    const earlier = await captureOfRun(db, key);
    if (earlier) return attemptOf(earlier, calendar);

    const today = localDate(context.now(), NEW_YORK);
    const lastExpiry = maxDays === undefined ? undefined : addDays(today, maxDays);
    const answer = await this.asker.ask(day(today), (call) =>
      chains.chain({ ticker, lastExpiry, moneyness }, call),
    );
    if (!answer) return null;
    const { reply } = answer;
    if (reply instanceof ProviderError) {
      if (reply.kind === 'plan') this.asker.note({ halted: reply.message });
      return this.#fail(target, reply);
    }
    if (!reply.hasOptions) {
      // An underlying's options rarely all vanish, so it is worth another try.
      this.asker.note({ outage: (await latestSessions(db, [target.id])).size > 0 });
      return this.#fail(target, NO_OPTIONS);
    }
    const { httpRequests } = present(this.#fetches[answer.fetch]);
    await loadChain(context, { source, instrument, key, reply, httpRequests });
    for (const note of reply.notes) this.notes.add(note);
    this.asker.note({ outage: reply.isInterrupted });
    const stored = await captureOfRun(db, key);
    return stored ? attemptOf(stored, calendar) : this.#fail(target, 'sent no usable contract');
  }

  /** @param cause As text, it follows the source's name. */
  async #fail({ id }: Target, cause: ProviderError | string): Promise<Attempt> {
    const { name: source, id: from } = this.source;
    await noteFailure(this.context, from, id, typeof cause === 'string' ? cause : cause.message);
    measure('chainCapture', { source, outcome: 'failed', contracts: 0 });
    const shortfall = typeof cause === 'string' ? `${source} ${cause}.` : cause.message;
    return { source, capture: null, shortfall, isWhole: false };
  }
}

/** Asks one source for some chains, and stores each as it arrives. */
export async function captureChains(
  context: IngestContext,
  run: RunRound,
  source: string,
  targets: readonly Target[],
  signal: AbortSignal,
): Promise<BatchResult> {
  const id = await sourceId(context.database.db, source);
  const turn = new Turn(context, run, { id, name: source }, signal);
  const attempts = targets.map((): Attempt | null => null);
  const queue = [...targets.entries()];
  async function work(until: () => boolean): Promise<void> {
    while (queue.length > 0 && !turn.asker.tally.halted && !until()) {
      const [position, target] = present(queue.shift());
      attempts[position] = await turn.capture(target);
    }
  }
  // The first goes alone, so that a plan without chains is told so once.
  await work(() => turn.asker.tally.requests > 0);
  const { requestsPerMinute } = await context.controls.limits(source);
  const lanes = Math.min(Math.ceil(requestsPerMinute / REQUESTS_A_MINUTE_A_LANE), MAX_LANES);
  await Promise.all(Array.from({ length: lanes }, () => work(() => false)));
  signal.throwIfAborted();
  const { requests, halted, outage } = turn.asker.tally;
  return { attempts, requests, notes: [...turn.notes], halted, outage };
}
