import { changingEvents } from '../adjustments/refresh.js';
import { present } from '../base/errors.js';
import { type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { type Facts, TickerIndex, type TickerSpan } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { type Database, type Db, lock } from '../store/database.js';
import { hasBars, markForRefetch, mergeInstrument, moveTickerData } from '../store/symbols/refile.js';
import {
  createInstruments,
  type Observation,
  PASSED_ON,
  readEntries,
  saveFacts,
  saveSpans,
} from '../store/symbols/registry.js';
import { trackNewShares } from '../store/symbols/tracking.js';
import { ChangeLog } from './change-log.js';
import { checkedAgainstBars, withKnownDates } from './claim-dates.js';
import { type Claim, changesNothing, planChange, type RegistryChange } from './identity.js';

/** Applies claims. One that changes who held a ticker also moves what is stored, in one transaction. */
export class Registry {
  readonly changes = new ChangeLog();
  readonly #today: IsoDate;

  constructor(
    private readonly database: Database,
    private readonly now: () => number,
  ) {
    this.#today = localDate(now(), NEW_YORK);
  }

  /** For whole lists, of which nearly every claim is either new or already known. */
  async applyAll(claims: readonly Claim[], signal: AbortSignal): Promise<void> {
    const contested = await this.#exclusively(async (db) => {
      const index = new TickerIndex(await readEntries(db, 'all'));
      const byFigi = new Map(index.all.map((entry) => [entry.facts.figi, entry]));
      const [fresh, known, rest]: [Claim[], Observation[], Claim[]] = [[], [], []];
      for (const claim of claims) {
        const sameFigi = claim.facts.figi ? byFigi.get(claim.facts.figi) : undefined;
        const neighbours = new Set([
          ...claim.spans.flatMap(({ ticker }) => index.holders(ticker)),
          ...(sameFigi ? [sameFigi] : []),
        ]);
        const change = planChange(withKnownDates(claim, [...neighbours]), [...neighbours]);
        if (neighbours.size === 0 && claim.sameAs === undefined) fresh.push(claim);
        else if (change.survivor && changesNothing(change))
          known.push(this.#observation(change.survivor.id, claim, change));
        else rest.push(claim);
      }
      const ids = await createInstruments(db, fresh, 'XNYS');
      await saveFacts(db, [
        ...known,
        ...fresh.map((claim, position) => this.#observation(present(ids[position]), claim, claim)),
      ]);
      this.changes.added += fresh.length;
      return rest;
    });
    for (const claim of contested) {
      signal.throwIfAborted();
      await this.apply(claim);
    }
  }

  /** Returns the id of the claimed security. */
  apply(given: Claim): Promise<number | undefined> {
    return this.#exclusively(async (db) => {
      const tickers = given.spans.map(({ ticker }) => ticker);
      const neighbours = await readEntries(db, { tickers, figi: given.facts.figi, id: given.sameAs });
      const claim = given.isFinal
        ? given
        : await checkedAgainstBars(db, withKnownDates(given, neighbours), neighbours);
      const change = planChange(claim, neighbours);
      if (change.spans.length === 0) return undefined;
      const id =
        change.survivor && changesNothing(change)
          ? change.survivor.id
          : await this.#refile(db, claim, change);
      await saveFacts(db, [this.#observation(id, claim, change)]);
      await trackNewShares(db, id);
      return id;
    });
  }

  /**
   * Gives an instrument exactly these tickers. It cites the weakest evidence, so that a stored reason for a delisting
   * is kept.
   */
  async restate(id: number, spans: readonly TickerSpan[], facts: Facts = {}): Promise<void> {
    await this.apply({ facts, spans, exactStart: true, isFinal: true, sameAs: id, evidence: PASSED_ON });
  }

  /** Adds facts where there are none yet. */
  fillIn(observations: readonly Observation[]): Promise<void> {
    return this.#exclusively((db) => saveFacts(db, observations, true));
  }

  /**
   * Loading bars takes this lock too, in shared mode. It writes to instruments in another order, and could otherwise
   * deadlock with this.
   */
  #exclusively<Result>(work: (db: Db) => Promise<Result>): Promise<Result> {
    return changingEvents(this.database, async (db) => {
      await lock(db, 'registry');
      return work(db);
    });
  }

  async #refile(db: Db, claim: Claim, change: RegistryChange): Promise<number> {
    const { survivor, merged, spans, trimmed, gained, released } = change;

    const orphans = [];
    for (const transfer of released)
      if (await hasBars(db, transfer.from.id, transfer.span)) orphans.push(transfer);

    const kept = [
      ...(survivor ? [{ id: survivor.id, spans, evidence: claim.evidence }] : []),
      ...trimmed.map(({ entry, spans }) => ({ id: entry.id, spans, evidence: PASSED_ON })),
      ...merged.map(({ id }) => ({ id, spans: [], evidence: '' })),
    ];
    await saveSpans(db, kept, this.now());
    const toCreate = [
      ...orphans.map(({ span }) => ({ spans: [span], evidence: PASSED_ON })),
      ...(survivor ? [] : [{ spans, evidence: claim.evidence }]),
    ];
    const created = await createInstruments(db, toCreate, survivor?.calendar ?? 'XNYS');
    const id = survivor?.id ?? present(created.at(-1));

    // Out first, then in, so that no day is held twice.
    const uncovered = [];
    for (const transfer of released) {
      const owner = merged.includes(transfer.from) ? id : transfer.from.id;
      uncovered.push({
        owner,
        days: await moveTickerData(db, transfer.from.id, created[orphans.indexOf(transfer)], transfer.span),
      });
    }
    for (const { from, span } of gained) await moveTickerData(db, from.id, id, span);
    for (const entry of merged) await mergeInstrument(db, entry.id, id);
    for (const { owner, days } of uncovered) await markForRefetch(db, owner, days);

    this.changes.record(
      change,
      orphans.map(({ span }) => span),
    );
    return id;
  }

  #observation(id: number, claim: Claim, { spans }: { spans: readonly TickerSpan[] }): Observation {
    const [said, latest] = [claim.spans.at(-1), spans.at(-1)];
    // A claim about a ticker that the security has since given up does not describe it today.
    const facts: Facts = said?.ticker === latest?.ticker ? claim.facts : {};
    const seenOn = latest?.to === ALL_TIME.to ? this.#today : latest?.to;
    const isConfirmed = said?.ticker === latest?.ticker && (claim.exactEnd || claim.facts.figi);
    return { id, facts, confirmedOn: isConfirmed ? seenOn : undefined };
  }
}
