import { addDays, daysBetween, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { type Entry, hadTicker, holdsSymbol, OTC_MARKET } from '../market/instrument.js';
import { ALL_TIME, includes } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import type { Details, TickerHistory } from '../providers/reference.js';
import type { Database } from '../store/database.js';
import { readOtcTickers } from '../store/symbols/otc.js';
import { sessionsOf } from '../store/symbols/refile.js';
import { readEntries, saveFacts, setRegistryDate } from '../store/symbols/registry.js';
import { withBrokenHistory } from '../store/symbols/ticker-breaks.js';
import { trackedIds } from '../store/symbols/tracking.js';
import { SLACK_DAYS } from './identity.js';
import { checkedClaim } from './listing-date.js';
import { joinToListedPast } from './otc-moves.js';
import type { Registry } from './registry.js';
import { separateByDetails } from './reuse.js';

/** A ticker that every source has. If a source does not find it, its "not found" for another ticker means nothing. */
const CONTROL_TICKER = 'AAPL';
const COMEBACK_CHECK_DAYS = 30;

interface Lookup {
  readonly id: number;
  readonly kind: 'history' | 'details';
}

/** Whether it is delisted, and its events have not been read since. They may name a ticker that no list has. */
function mayHaveNewTicker({ status, facts, tickers, historyCheckedOn }: Entry): boolean {
  return (
    status === 'delisted' &&
    facts.figi !== undefined &&
    (historyCheckedOn ?? '') <= (tickers.at(-1)?.to ?? '')
  );
}

/** Questions about one instrument at a time, for what no list tells. Each costs a request. */
export class Lookups {
  readonly #today: IsoDate;

  /** @param providers Those that are switched on, best first. */
  constructor(
    private readonly database: Database,
    private readonly registry: Registry,
    private readonly providers: readonly Provider[],
    private readonly call: Call,
    now: number,
  ) {
    this.#today = localDate(now, NEW_YORK);
  }

  /**
   * The lookups that are due, most needed first. They are for the named instruments or, with none named, for the
   * tracked ones and then for any whose bars look broken.
   */
  async due(named: readonly number[] | null): Promise<Lookup[]> {
    const { db } = this.database;
    const idsOf = (entries: readonly Entry[]): number[] => entries.map(({ id }) => id);
    const chosen = await readEntries(db, { ids: named ?? (await trackedIds(db)) });
    const living = chosen.filter((entry) => entry.status !== 'delisted' && this.#historySource(entry));
    const histories = new Set([
      ...idsOf(living.filter((entry) => !entry.historyCheckedOn)),
      ...(await withBrokenHistory(db, idsOf(living), 'all')),
      ...idsOf(chosen.filter((entry) => mayHaveNewTicker(entry) && this.#historySource(entry))),
    ]);
    const described = chosen.filter((entry) => this.#needsDetails(entry, named !== null));
    const broken = named ? [] : await readEntries(db, { ids: await withBrokenHistory(db, 'all', 'none') });
    const others = broken.filter((entry) => !histories.has(entry.id) && this.#historySource(entry));
    return [
      ...[...histories].map((id): Lookup => ({ id, kind: 'history' })),
      ...described.map(({ id }): Lookup => ({ id, kind: 'details' })),
      ...others.map(({ id }): Lookup => ({ id, kind: 'history' })),
    ];
  }

  /**
   * Finds out which tickers an instrument has had, and files its bars accordingly.
   * @param acrossBreaks Where it has no events, also asks who held its ticker on each side of a break.
   */
  async history(id: number, { acrossBreaks = false } = {}): Promise<void> {
    const { db } = this.database;
    const [entry] = await readEntries(db, { ids: [id] });
    const provider = entry && this.#historySource(entry);
    if (!entry || !provider?.reference) return;
    const { history, isOfLastBar } = await this.#eventsOf(entry, provider);
    let security: number | undefined;
    if (history) {
      const claim = await checkedClaim(db, history, { provider, call: this.call, today: this.#today });
      const heldLastBar =
        isOfLastBar && hadTicker({ tickers: claim.spans }, entry.symbol, entry.bars?.to ?? '');
      security = await this.registry.apply(heldLastBar ? { ...claim, sameAs: id } : claim);
    } else if (acrossBreaks) await separateByDetails(db, this.registry, entry, provider.reference, this.call);
    await setRegistryDate(db, security ? [id, security] : [id], 'history_checked_on', this.#today);
  }

  /**
   * Ticker events are looked up by FIGI, or by a ticker that is still in use. For one that is not, the ticker's
   * details on the day of its last bar give the FIGI.
   */
  async #eventsOf(
    entry: Entry,
    { reference }: Provider,
  ): Promise<{ history?: TickerHistory; isOfLastBar?: boolean }> {
    const { id, symbol: ticker, facts, bars } = entry;
    const eventsOf = async (figi: string | undefined): Promise<TickerHistory | undefined> => {
      const history = await reference?.history?.({ ticker, figi }, this.call);
      // Events that never reach its ticker are out of date, and would give it back an old one.
      return history?.tickers.some((each) => each.ticker === ticker)
        ? history
        : history && this.#movedToOtc(entry, history);
    };
    const isFindable = facts.figi !== undefined || holdsSymbol(entry) || !reference?.detailsOn;
    const history = isFindable ? await eventsOf(facts.figi) : undefined;
    const hasStopped = bars && (bars.isFinal || !holdsSymbol(entry));
    if (history || facts.figi || !hasStopped) return { history };
    const details = await reference?.detailsOn?.(ticker, bars.to, this.call);
    if (!details || (details.listedOn ?? '') > bars.to) return {};
    const { lastDay: _, listedOn: __, ...known } = details;
    await this.registry.fillIn([{ id, facts: known }]);
    return { history: details.figi ? await eventsOf(details.figi) : undefined, isOfLastBar: true };
  }

  /** Polygon's events stop at a stock's last ticker on an exchange. Its OTC ticker began with its first bar. */
  async #movedToOtc(
    { id, symbol, bars, tickers }: Entry,
    history: TickerHistory,
  ): Promise<TickerHistory | undefined> {
    const { db } = this.database;
    if (!bars || tickers.length > 1 || bars.from <= (history.tickers.at(-1)?.from ?? '')) return undefined;
    const before = addDays(bars.from, -SLACK_DAYS);
    const startsLate = includes((await sessionsOf(db, id, { from: before, to: before })).fetched, before);
    if (!startsLate || !(await readOtcTickers(db)).has(symbol)) return undefined;
    return {
      ...history,
      exchange: OTC_MARKET,
      tickers: [...history.tickers, { ticker: symbol, from: bars.from }],
    };
  }

  async details(id: number): Promise<void> {
    const { db } = this.database;
    const [entry] = await readEntries(db, { ids: [id] });
    const provider = entry && this.#detailsSource(entry);
    if (!entry || !provider) return;
    // A delisted instrument's ticker may be another's by now, and the lists say when it comes back.
    if (holdsSymbol(entry) || entry.missingSince) {
      const details = await provider.reference?.details?.(entry.symbol, this.call);
      if (details) await this.#found(entry, details, provider);
      else if (holdsSymbol(entry) && !this.#isListed(entry)) await this.#notFound(entry, provider);
    }
    await setRegistryDate(db, [id], 'details_checked_on', this.#today);
  }

  #historySource({ symbol }: Entry): Provider | undefined {
    return this.providers.find((provider) => provider.reference?.history && provider.carries(symbol));
  }

  #detailsSource({ symbol }: Entry): Provider | undefined {
    return this.providers.find((provider) => provider.reference?.details && provider.carries(symbol));
  }

  /** Whether its details were never fetched, or it is in no source's list and its bars have stopped. */
  #needsDetails(entry: Entry, isNamed: boolean): boolean {
    const { detailsCheckedOn: checked, bars, status } = entry;
    if (!this.#detailsSource(entry)) return false;
    if (isNamed && !checked) return true;
    const age = checked ? daysBetween(checked, this.#today) : Number.POSITIVE_INFINITY;
    if (status === 'delisted') return entry.missingSince !== null && age >= COMEBACK_CHECK_DAYS;
    return (
      !checked ||
      (age > 0 && !this.#isListed(entry) && bars !== null && daysBetween(bars.to, this.#today) > SLACK_DAYS)
    );
  }

  #isListed({ calendar, facts }: Entry): boolean {
    return (
      calendar === 'XNYS' &&
      facts.exchange !== OTC_MARKET &&
      this.providers.some(({ reference }) => reference?.listings)
    );
  }

  async #found(entry: Entry, { lastDay, ...facts }: Details, { name }: Provider): Promise<void> {
    const { db } = this.database;
    const ticker = entry.symbol;
    const end = entry.tickers.at(-1)?.to ?? ALL_TIME.to;
    if (end === ALL_TIME.to) {
      const hasStopped = lastDay !== undefined && daysBetween(lastDay, this.#today) > 2 * SLACK_DAYS;
      const status = this.#isListed(entry) ? undefined : hasStopped ? 'suspended' : 'active';
      // The lists and the company data know the rest better, and keep it fresh.
      await this.registry.fillIn([{ id: entry.id, facts, status }]);
      if (facts.listedOn) await saveFacts(db, [{ id: entry.id, facts: { listedOn: facts.listedOn } }]);
      await setRegistryDate(db, [entry.id], 'missing_since', null);
      if (facts.exchange === OTC_MARKET) {
        await saveFacts(db, [{ id: entry.id, facts: { exchange: OTC_MARKET } }]);
        await joinToListedPast(this.database, this.registry, name, entry.id);
      }
    } else if (lastDay && lastDay > end) {
      const isNew = facts.listedOn !== undefined && facts.listedOn > end;
      const spans = [{ ticker, from: isNew ? addDays(end, 1) : ALL_TIME.from, to: ALL_TIME.to }];
      await this.registry.apply({
        facts,
        spans,
        exactEnd: true,
        sameAs: isNew ? undefined : entry.id,
        evidence: name,
      });
      await setRegistryDate(db, [entry.id], 'missing_since', null);
    }
  }

  /**
   * Delists an instrument once its bars have stopped and the source has failed to find it on two different days,
   * while still finding the control ticker.
   */
  async #notFound({ id, symbol, bars, missingSince }: Entry, provider: Provider): Promise<void> {
    if (!bars || daysBetween(bars.to, this.#today) <= SLACK_DAYS) return;
    if (!(await provider.reference?.details?.(CONTROL_TICKER, this.call))) return;
    if (!missingSince) await setRegistryDate(this.database.db, [id], 'missing_since', this.#today);
    else if (missingSince < this.#today) {
      await this.registry.apply({
        facts: {},
        spans: [{ ticker: symbol, from: ALL_TIME.from, to: bars.to }],
        exactEnd: true,
        sameAs: id,
        evidence: `${provider.name} has not known it since ${missingSince}; dated by its last stored bar`,
      });
    }
  }
}
