// Gets identities right for the bars that a backfill has fetched. All that is due is read from the database,
// so that the next run goes on where one had to stop.

import { type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { day, hull, overlaps } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { exchangeExits, exchangeStarts } from '../store/symbols/otc.js';
import { readEntries, setRegistryDate } from '../store/symbols/registry.js';
import {
  marketSuspects,
  startingAfter,
  withBrokenHistory,
  withUncheckedStart,
} from '../store/symbols/ticker-breaks.js';
import { correctFromBars } from './bar-evidence.js';
import { Lookups } from './lookups.js';
import { checkEarlierOtcDays, followToOtc, markPartlySearched } from './otc-moves.js';
import type { Registry } from './registry.js';
import { anyLongBreak, separateByListings } from './reuse.js';
import { fewStarts, listsAreDue, listsAreOld, type Reviewed } from './review-due.js';
import { budgetOf, runStep, type SyncContext, switchedOn } from './sync.js';
import type { SyncStep } from './sync-contract.js';
import { ListingSync } from './sync-listings.js';

/** Below this quota the whole OTC lists would hold up a backfill of a few symbols for minutes. */
const AMPLE_REQUESTS_A_MINUTE = 60;
const FEW_EXITS = 5;
export interface ReviewStep extends SyncStep {
  /** What could not be done, in words. */
  readonly left: readonly { readonly symbol: string; readonly task: string }[];
  /** What a source has refused to tell, and would refuse again. */
  readonly refusals: readonly string[];
}

/** Whether the plan or the server lacks what was asked for, so that asking again is of no use. */
function isRefusal(error: unknown): error is ProviderError {
  return (
    error instanceof ProviderError &&
    (error.kind === 'symbol' || error.kind === 'plan' || error.message.includes(' answered 404'))
  );
}

class Review {
  /** The work that is under way or still to do. It is reported if a provider's failure ends the review. */
  left: ReviewStep['left'] = [];
  readonly refusals = new Map<string, string>();
  #requests = 0;
  readonly #call: Call;

  /** @param providers The backfill's own, best first. */
  constructor(
    private readonly context: SyncContext,
    private readonly reviewed: Reviewed,
    private readonly providers: readonly Provider[],
    private readonly registry: Registry,
    call: Call,
  ) {
    const onRequest = (request: string): void => {
      this.#requests += 1;
      call.onRequest?.(request);
    };
    this.#call = { ...call, onRequest };
  }

  async run(): Promise<void> {
    const { scope } = this.reviewed;
    const [best] = this.providers;
    if (best?.reference?.history) {
      await (scope === 'all' ? this.#market(best) : this.#named(best, scope));
      await this.#followToOtc(best);
    }
    await correctFromBars(this.context.database.db, this.registry, scope);
  }

  async #named(best: Provider, ids: readonly number[]): Promise<void> {
    const { db } = this.context.database;
    const budget = await budgetOf(this.context, this.providers);
    if (!best.omitsOtc && !(await this.#checkEarlierOtcDays(best, ids, budget))) return;
    const { timeframe, sessions } = this.reviewed;
    const broken = [
      ...new Set([
        ...(await withBrokenHistory(db, ids, 'all', timeframe)),
        ...(await startingAfter(db, ids, timeframe, sessions[0] ?? this.#today)),
        ...(await withUncheckedStart(db, ids)),
      ]),
    ];
    if (!best.reference?.detailsOn && (await anyLongBreak(db, broken))) {
      await this.#begin(broken, 'a check for a rename or a reused ticker');
      await this.#unlessRefused('Reused tickers', async () =>
        separateByListings(db, this.registry, (await best.reference?.listings?.(this.#call)) ?? []),
      );
    }
    await this.#lookUp(broken, budget, true);
  }

  /** Returns whether the budget was enough for all of them. */
  async #checkEarlierOtcDays(provider: Provider, ids: readonly number[], budget: number): Promise<boolean> {
    const { database, providers } = this.context;
    const { timeframe, sessions } = this.reviewed;
    const omitting = [...providers.values()].filter(({ omitsOtc }) => omitsOtc).map(({ name }) => name);
    const starts = await exchangeStarts(database.db, ids, {
      timeframe,
      after: sessions[0] ?? this.#today,
      omitting,
    });
    await this.#begin(
      starts.map(({ id }) => id),
      'a check for earlier days on the OTC market',
    );
    for (const start of starts) {
      if (this.#requests >= budget) return false;
      await this.#unlessRefused('Earlier days on the OTC market', () =>
        checkEarlierOtcDays(database, start, { provider, call: this.#call, today: this.#today }),
      );
      this.left = this.left.slice(1);
    }
    return true;
  }

  async #market(best: Provider): Promise<void> {
    const { context, reviewed } = this;
    const { db } = context.database;
    // A source that lists every rename needs no lookups, but its lists have to be set against the bars.
    const suspects = best.reference?.renames ? await this.#brokenInRange() : [];
    if (suspects.length > 0 || (await this.#listsAreDue(best))) await this.#readLists(best);
    if (best.reference?.renames) return setRegistryDate(db, suspects, 'history_checked_on', this.#today);

    // The lookups may take as many requests as the bars did, which is one for each session.
    const budget =
      this.#requests + Math.max(await budgetOf(context, this.providers), reviewed.sessions.length);
    // The lists tell the holders of a ticker apart, if they have been read.
    let acrossBreaks = await listsAreOld(context, best, reviewed);
    const asked = new Set<number>();
    for (;;) {
      const due = (await this.#suspects()).filter((id) => !asked.has(id));
      for (const id of due) asked.add(id);
      if (due.length === 0 || !(await this.#lookUp(due, budget, acrossBreaks))) return;
      if (acrossBreaks && (await listsAreDue(context, best, reviewed))) {
        await this.#readLists(best);
        acrossBreaks = false;
      }
    }
  }

  /**
   * Tickers that appear and vanish are recorded only for the market's daily bars. For minutes, each history is
   * examined.
   */
  #suspects(): Promise<number[]> {
    const { db } = this.context.database;
    return this.reviewed.timeframe === '1m'
      ? withBrokenHistory(db, 'all', 'all', '1m')
      : marketSuspects(db, fewStarts(this.reviewed));
  }

  async #listsAreDue(best: Provider): Promise<boolean> {
    const { context, reviewed } = this;
    if (await listsAreDue(context, best, reviewed)) return true;
    return (
      reviewed.timeframe === '1m' &&
      (await listsAreOld(context, best, reviewed)) &&
      (await this.#suspects()).length > 0
    );
  }

  async #brokenInRange(): Promise<number[]> {
    const { db } = this.context.database;
    const range = hull(this.reviewed.sessions.map(day));
    const broken = await readEntries(db, {
      ids: await withBrokenHistory(db, 'all', 'none', this.reviewed.timeframe),
    });
    return broken.filter(({ bars }) => bars && range && overlaps(bars, range)).map(({ id }) => id);
  }

  async #readLists(best: Provider): Promise<void> {
    const { database, now } = this.context;
    this.left = [{ symbol: 'the whole market', task: 'a check for renames and reused tickers' }];
    const [primary] = await switchedOn(this.context);
    for (const provider of this.providers.filter(({ reference }) => reference?.listings)) {
      const sync = new ListingSync(database, this.registry, provider, this.#call, now());
      await sync.run(provider === primary).catch((error) => {
        // Only the best source is needed. Another's renames merely save some lookups, so its failure is ignored.
        if (provider === best || !(error instanceof ProviderError)) throw error;
      });
    }
    this.left = [];
  }

  /** Returns whether the budget was enough for all of them. */
  async #lookUp(ids: readonly number[], budget: number, acrossBreaks: boolean): Promise<boolean> {
    const { database, now } = this.context;
    const lookups = new Lookups(database, this.registry, this.providers, this.#call, now());
    await this.#begin(ids, 'a check for a rename or a reused ticker');
    for (const id of ids) {
      if (this.#requests >= budget) return false;
      if (
        !(await this.#unlessRefused('Renames and reused tickers', () =>
          lookups.history(id, { acrossBreaks }),
        ))
      )
        await setRegistryDate(database.db, [id], 'history_checked_on', this.#today);
      this.left = this.left.slice(1);
    }
    return true;
  }

  async #followToOtc(provider: Provider): Promise<void> {
    if (this.left.length > 0) return;
    const { database, controls } = this.context;
    const { scope } = this.reviewed;
    const exits = await exchangeExits(database.db, scope, this.#today, 0);
    if (exits.length === 0) return;
    const { requestsPerMinute } = await controls.limits(provider.name);
    const byInitial =
      scope !== 'all' && exits.length <= FEW_EXITS && requestsPerMinute < AMPLE_REQUESTS_A_MINUTE;
    await this.#begin(
      exits.map(({ id }) => id),
      'a check for a move to the OTC market',
    );
    const search = { provider, call: this.#call, today: this.#today, byInitial };
    const follow = (): Promise<void> => followToOtc(database, this.registry, exits, search);
    if (!(await this.#unlessRefused('Moves to the OTC market', follow)))
      await markPartlySearched(database.db, exits);
    this.left = [];
  }

  /**
   * Returns whether the work was done. A refusal is noted and not thrown: it would recur, and no run would ever
   * complete.
   */
  async #unlessRefused(subject: string, work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.refusals.set(subject, `${subject} could not all be checked for: ${error.message}`);
      return false;
    }
  }

  async #begin(ids: readonly number[], task: string): Promise<void> {
    const entries = await readEntries(this.context.database.db, { ids });
    const symbols = new Map(entries.map(({ id, symbol }) => [id, symbol]));
    this.left = ids.map((id) => ({ symbol: symbols.get(id) ?? `id:${id}`, task }));
  }

  get #today(): IsoDate {
    return localDate(this.context.now(), NEW_YORK);
  }
}

/** Looks into the bars that start late, stop or break off, as they do at a rename, a reuse or a move to OTC. */
export async function reviewBars(
  context: SyncContext,
  reviewed: Reviewed,
  signal: AbortSignal,
): Promise<ReviewStep> {
  const providers = await switchedOn(context, reviewed.sources);
  let review: Review | undefined;
  const done = await runStep(context, reviewed.scope, signal, (registry, call) => {
    review = new Review(context, reviewed, providers, registry, call);
    return review.run();
  });
  return { ...done, left: review?.left ?? [], refusals: [...(review?.refusals.values() ?? [])] };
}
