import { addDays, daysBetween, type IsoDate, later, localDate, NEW_YORK } from '../market/dates.js';
import { type Entry, holdsSymbol, TickerIndex } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import type { Listing } from '../providers/reference.js';
import type { Database } from '../store/database.js';
import { writeSetting } from '../store/settings.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { type Observation, readEntries } from '../store/symbols/registry.js';
import { claimFromHistory, claimFromRename, claimsFromListings, factsOf } from './claims.js';
import { type Claim, SLACK_DAYS } from './identity.js';
import { checkedClaim } from './listing-date.js';
import { reconcile } from './reconcile.js';
import type { Registry } from './registry.js';
import { separateByListings } from './reuse.js';

/** Alpaca's records go no further back. */
const RENAMES_SINCE = '2016-01-01';

/** Reads one provider's lists into the registry. Nothing follows from a ticker's absence from them. */
export class ListingSync {
  readonly #today: IsoDate;

  constructor(
    private readonly database: Database,
    private readonly registry: Registry,
    private readonly provider: Provider,
    private readonly call: Call,
    private readonly now: number,
  ) {
    this.#today = localDate(now, NEW_YORK);
  }

  /** @param isPrimary Whether this source decides what is listed. Otherwise it only adds to what is known. */
  async run(isPrimary: boolean): Promise<void> {
    const { name, reference } = this.provider;
    const listings = (await reference?.listings?.(this.call)) ?? [];
    const renames = (await reference?.renames?.(RENAMES_SINCE, this.call)) ?? [];
    if (isPrimary) await this.#applyAsPrimary(listings);

    let index = await this.#index();
    // Newest first: each rename then extends a history whose later part is already right.
    for (const rename of renames.toSorted((a, b) => b.date.localeCompare(a.date))) {
      this.call.signal.throwIfAborted();
      if (index.holders(rename.from).length + index.holders(rename.to).length === 0) continue;
      const fresh = new TickerIndex(
        await readEntries(this.database.db, { tickers: [rename.from, rename.to] }),
      );
      const claim = claimFromRename(name, rename, fresh);
      if (claim) await this.registry.apply(claim);
    }

    if (renames.length > 0) index = await this.#index();
    await this.registry.fillIn(this.#observations(listings, index));
    if (isPrimary)
      for (const claim of undatedDelistings(name, listings, index)) await this.registry.apply(claim);
    const { db } = this.database;
    await separateByListings(db, this.registry, listings);
    await writeSetting(db, `lists_read ${name}`, (await loadCalendars(db)).XNYS.lastFinished(this.now, '1d'));
  }

  async #index(): Promise<TickerIndex<Entry>> {
    return new TickerIndex(await readEntries(this.database.db, 'all'));
  }

  async #applyAsPrimary(listings: readonly Listing[]): Promise<void> {
    // Whoever asked for a ticker that is in use meant its present holder, and not one that has given it up.
    const living = livingTickers(listings);
    const assumed = (await this.#index()).all.filter(
      (entry) => !entry.confirmedOn && holdsSymbol(entry) && living.has(entry.symbol),
    );
    await this.registry.fillIn(assumed.map(({ id }) => ({ id, facts: {}, confirmedOn: this.#today })));

    const { renamed, reissued, claims } = reconcile(
      claimsFromListings(this.provider.name, listings),
      await readEntries(this.database.db, 'all'),
    );
    // Renames first, or whoever has taken over an old ticker would pass for its last holder.
    for (const { claim, ticker, entry } of renamed) {
      this.call.signal.throwIfAborted();
      await this.registry.apply(await this.#datedRename(claim, ticker, entry));
    }
    await this.registry.applyAll(claims, this.call.signal);
    // Last, as a lookup that fails must end the run rather than decide anything.
    for (const { claim, ticker, entry } of reissued)
      await this.registry.apply(await this.#datedIssue(claim, ticker, entry));
  }

  /** The list shows a known security under a new ticker, and not since when. */
  async #datedRename(claim: Claim, ticker: string, entry: Entry): Promise<Claim> {
    const history = await this.provider.reference
      ?.history?.({ ticker, figi: claim.facts.figi }, this.call)
      .catch((error) => {
        if (!(error instanceof ProviderError)) throw error;
      });
    if (history && history.tickers.length > 1 && history.tickers.at(-1)?.ticker === ticker) {
      return {
        ...(await checkedClaim(this.database.db, history, {
          provider: this.provider,
          call: this.call,
          today: this.#today,
        })),
        facts: claim.facts,
        exactEnd: true,
        sameAs: entry.id,
      };
    }
    const lastSeen = entry.bars?.isFinal
      ? entry.bars.to
      : later(entry.confirmedOn ?? '', entry.bars?.to ?? '');
    const from = lastSeen && lastSeen < this.#today ? addDays(lastSeen, 1) : this.#today;
    return { ...claim, spans: [{ ticker, from, to: ALL_TIME.to }], exactStart: true, sameAs: entry.id };
  }

  /**
   * A new FIGI means a new security, unless its events go back as far as the old security does. In that case the list
   * has only corrected the FIGI.
   */
  async #datedIssue(claim: Claim, ticker: string, { id, facts, bars, confirmedOn }: Entry): Promise<Claim> {
    const history = await this.provider.reference?.history?.({ ticker, figi: claim.facts.figi }, this.call);
    if (history?.tickers.at(-1)?.ticker !== ticker) return claim;
    const dated = claimFromHistory(this.provider.name, history);
    const began = facts.listedOn ?? bars?.from ?? confirmedOn ?? this.#today;
    const isNew = (dated.facts.listedOn ?? began) > addDays(began, SLACK_DAYS);
    return isNew
      ? { ...dated, facts: { ...dated.facts, ...claim.facts }, exactEnd: true }
      : { ...claim, sameAs: id };
  }

  #observations(listings: readonly Listing[], index: TickerIndex<Entry>): Observation[] {
    const tellsHalts = this.provider.reference?.reportsHalts;
    return listings.flatMap((listing) => {
      const entry = listing.state === 'inactive' ? undefined : index.on(listing.ticker, this.#today);
      if (!entry) return [];
      // A broker also marks as untradable what it merely does not offer, so recent bars overrule a halt.
      const trades = entry.bars && daysBetween(entry.bars.to, this.#today) <= SLACK_DAYS;
      const status = listing.state === 'halted' && !trades ? 'suspended' : 'active';
      const { figi: _, ...facts } = factsOf(listing);
      return [{ id: entry.id, facts, status: tellsHalts ? status : undefined }];
    });
  }
}

function livingTickers(listings: readonly Listing[]): Set<string> {
  return new Set(listings.filter(({ state }) => state !== 'inactive').map(({ ticker }) => ticker));
}

/** Where a list says that a ticker is inactive and not since when, its bars must be seen to have stopped. */
function undatedDelistings(source: string, listings: readonly Listing[], index: TickerIndex<Entry>): Claim[] {
  const living = livingTickers(listings);
  const gone = new Set(
    listings.filter(({ ticker, lastDay }) => !lastDay && !living.has(ticker)).map(({ ticker }) => ticker),
  );
  return [...gone].flatMap((ticker) => {
    const entry = index.on(ticker, ALL_TIME.to);
    if (!entry?.bars?.isFinal) return [];
    const spans = [{ ticker, from: ALL_TIME.from, to: entry.bars.to }];
    return [
      {
        facts: {},
        spans,
        exactEnd: true,
        sameAs: entry.id,
        evidence: `${source} lists it as inactive; dated by its last bar`,
      },
    ];
  });
}
