import { addDays, daysBetween, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { type Entry, holdsSymbol } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import type { Details } from '../providers/reference.js';
import type { Database } from '../store/database.js';
import { readEntries, saveFacts, setRegistryDate } from '../store/registry.js';
import { withBrokenHistory } from '../store/ticker-breaks.js';
import { trackedIds } from '../store/tracking.js';
import { claimFromHistory } from './claims.js';
import { SLACK_DAYS } from './identity.js';
import type { Registry } from './registry.js';

/** If a source does not know this one either, it knows nothing just now. */
const CONTROL_TICKER = 'AAPL';
const COMEBACK_CHECK_DAYS = 30;

interface Lookup {
  readonly id: number;
  readonly kind: 'history' | 'details';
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

  /** Most needed first: of these instruments, or else of the tracked ones and then of any whose bars look broken. */
  async due(named: readonly number[] | null): Promise<Lookup[]> {
    const { db } = this.database;
    const idsOf = (entries: readonly Entry[]): number[] => entries.map(({ id }) => id);
    const chosen = await readEntries(db, { ids: named ?? (await trackedIds(db)) });
    const living = chosen.filter((entry) => entry.status !== 'delisted' && this.#historian(entry));
    const histories = new Set([
      ...idsOf(living.filter((entry) => !entry.historyCheckedOn)),
      ...(await withBrokenHistory(db, idsOf(living), true)),
    ]);
    const described = chosen.filter((entry) => this.#needsDetails(entry, named !== null));
    const broken = named ? [] : await readEntries(db, { ids: await withBrokenHistory(db, 'all', false) });
    const others = broken.filter((entry) => !histories.has(entry.id) && this.#historian(entry));
    return [
      ...[...histories].map((id): Lookup => ({ id, kind: 'history' })),
      ...described.map(({ id }): Lookup => ({ id, kind: 'details' })),
      ...others.map(({ id }): Lookup => ({ id, kind: 'history' })),
    ];
  }

  /** Finds out which tickers an instrument has had, and files its bars accordingly. */
  async history(id: number): Promise<void> {
    const [entry] = await readEntries(this.database.db, { ids: [id] });
    const provider = entry && this.#historian(entry);
    if (!entry || !provider) return;
    const history = await provider.reference?.history?.(
      { ticker: entry.symbol, figi: entry.facts.figi },
      this.call,
    );
    // Events that never reach its ticker are out of date, and would give it back an old one.
    const isCurrent = history?.tickers.some(({ ticker }) => ticker === entry.symbol);
    const security =
      history && isCurrent && (await this.registry.apply(claimFromHistory(provider.name, history)));
    await setRegistryDate(
      this.database.db,
      security ? [id, security] : [id],
      'history_checked_on',
      this.#today,
    );
  }

  async details(id: number): Promise<void> {
    const { db } = this.database;
    const [entry] = await readEntries(db, { ids: [id] });
    const provider = entry && this.#describer(entry);
    if (!entry || !provider) return;
    // A delisted instrument's ticker may be another's by now, and the lists say when it comes back.
    if (holdsSymbol(entry) || entry.missingSince) {
      const details = await provider.reference?.details?.(entry.symbol, this.call);
      if (details) await this.#found(entry, details, provider);
      else if (holdsSymbol(entry) && !this.#isListed(entry)) await this.#notFound(entry, provider);
    }
    await setRegistryDate(db, [id], 'details_checked_on', this.#today);
  }

  #historian({ symbol }: Entry): Provider | undefined {
    return this.providers.find((provider) => provider.reference?.history && provider.carries(symbol));
  }

  #describer({ symbol }: Entry): Provider | undefined {
    return this.providers.find((provider) => provider.reference?.details && provider.carries(symbol));
  }

  /** Whether it has never been described, or no list speaks for it and its bars have stopped. */
  #needsDetails(entry: Entry, isNamed: boolean): boolean {
    const { detailsCheckedOn: checked, bars, status } = entry;
    if (!this.#describer(entry)) return false;
    if (isNamed && !checked) return true;
    const age = checked ? daysBetween(checked, this.#today) : Number.POSITIVE_INFINITY;
    if (status === 'delisted') return entry.missingSince !== null && age >= COMEBACK_CHECK_DAYS;
    return (
      !checked ||
      (age > 0 && !this.#isListed(entry) && bars !== null && daysBetween(bars.to, this.#today) > SLACK_DAYS)
    );
  }

  #isListed({ calendar }: Entry): boolean {
    return calendar === 'XNYS' && this.providers.some(({ reference }) => reference?.listings);
  }

  async #found(entry: Entry, { lastDay, ...facts }: Details, { name }: Provider): Promise<void> {
    const { db } = this.database;
    const ticker = entry.symbol;
    const end = entry.tickers.at(-1)?.to ?? ALL_TIME.to;
    if (end === ALL_TIME.to) {
      const hasStopped = lastDay !== undefined && daysBetween(lastDay, this.#today) > 2 * SLACK_DAYS;
      const status = this.#isListed(entry) ? undefined : hasStopped ? 'suspended' : 'active';
      // The lists and the company data know the rest better, and keep it fresh.
      await saveFacts(db, [{ id: entry.id, facts, status }], true);
      if (facts.listedOn) await saveFacts(db, [{ id: entry.id, facts: { listedOn: facts.listedOn } }]);
      await setRegistryDate(db, [entry.id], 'missing_since', null);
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

  /** A delisting needs the source's word on two days, while it knows other symbols and the bars have stopped. */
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
