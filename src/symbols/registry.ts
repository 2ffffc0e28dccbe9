import { present } from '../base/errors.js';
import { addDays, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { type Entry, type Facts, TickerIndex, type TickerSpan } from '../market/instrument.js';
import { ALL_TIME, includes } from '../market/ranges.js';
import { type Database, type Db, lock } from '../store/database.js';
import { hasBars, markForRefetch, mergeInstrument, moveTickerData, sessionsOf } from '../store/refile.js';
import {
  createInstruments,
  PASSED_ON,
  readEntries,
  type Sighting,
  saveFacts,
  saveSpans,
} from '../store/registry.js';
import { type Claim, changesNothing, isNear, type Ruling, rule, SLACK_DAYS } from './identity.js';

/** Applies claims. One that changes who held a ticker also moves what is stored, in one transaction. */
export class Registry {
  readonly changes = {
    added: 0,
    renamed: [] as string[],
    delisted: [] as string[],
    relisted: [] as string[],
    reused: [] as string[],
  };
  readonly #today: IsoDate;

  constructor(
    private readonly database: Database,
    private readonly now: () => number,
  ) {
    this.#today = localDate(now(), NEW_YORK);
  }

  /** For whole lists, of which nearly every claim is either new or already known. */
  async applyAll(claims: readonly Claim[], signal: AbortSignal): Promise<void> {
    const contested = await this.database.transaction(async ({ db }) => {
      await lock(db, 'registry');
      const index = new TickerIndex(await readEntries(db, 'all'));
      const byFigi = new Map(index.all.map((entry) => [entry.facts.figi, entry]));
      const [fresh, known, rest]: [Claim[], Sighting[], Claim[]] = [[], [], []];
      for (const claim of claims) {
        const namesake = claim.facts.figi ? byFigi.get(claim.facts.figi) : undefined;
        const neighbours = new Set([
          ...claim.spans.flatMap(({ ticker }) => index.holders(ticker)),
          ...(namesake ? [namesake] : []),
        ]);
        const ruling = rule(withKnownDates(claim, [...neighbours]), [...neighbours]);
        if (neighbours.size === 0 && claim.sameAs === undefined) fresh.push(claim);
        else if (ruling.survivor && changesNothing(ruling))
          known.push(this.#sighting(ruling.survivor.id, claim, ruling));
        else rest.push(claim);
      }
      const ids = await createInstruments(
        db,
        fresh.map(({ spans, evidence }) => ({ spans, evidence })),
        'XNYS',
      );
      await saveFacts(db, [
        ...known,
        ...fresh.map((claim, position) => this.#sighting(present(ids[position]), claim, claim)),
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
    return this.database.transaction(async ({ db }) => {
      await lock(db, 'registry');
      const tickers = given.spans.map(({ ticker }) => ticker);
      const neighbours = await readEntries(db, { tickers, figi: given.facts.figi, id: given.sameAs });
      const claim = await checkedAgainstBars(db, withKnownDates(given, neighbours), neighbours);
      const ruling = rule(claim, neighbours);
      if (ruling.spans.length === 0) return undefined;
      const id =
        ruling.survivor && changesNothing(ruling)
          ? ruling.survivor.id
          : await this.#refile(db, claim, ruling);
      await saveFacts(db, [this.#sighting(id, claim, ruling)]);
      return id;
    });
  }

  async #refile(db: Db, claim: Claim, ruling: Ruling): Promise<number> {
    const { survivor, merged, spans, trimmed, gained, released } = ruling;

    const orphans = [];
    for (const transfer of released)
      if (await hasBars(db, transfer.from.id, transfer.span)) orphans.push(transfer);

    const kept = [
      ...(survivor ? [{ id: survivor.id, spans, evidence: claim.evidence }] : []),
      ...trimmed.map(({ entry, spans }) => ({ id: entry.id, spans, evidence: PASSED_ON })),
      ...merged.map(({ id }) => ({ id, spans: [], evidence: '' })),
    ];
    await saveSpans(db, kept, this.now());
    const newcomers = [
      ...orphans.map(({ span }) => ({ spans: [span], evidence: PASSED_ON })),
      ...(survivor ? [] : [{ spans, evidence: claim.evidence }]),
    ];
    const created = await createInstruments(db, newcomers, survivor?.calendar ?? 'XNYS');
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

    this.#describe(
      ruling,
      orphans.map(({ span }) => span),
    );
    return id;
  }

  #sighting(id: number, claim: Claim, { spans }: { spans: readonly TickerSpan[] }): Sighting {
    const [said, latest] = [claim.spans.at(-1), spans.at(-1)];
    // A line about a ticker that it has since left does not describe it today.
    const facts: Facts = said?.ticker === latest?.ticker ? claim.facts : {};
    const seenOn = latest?.to === ALL_TIME.to ? this.#today : latest?.to;
    const vouched = said?.ticker === latest?.ticker && (claim.exactEnd || claim.facts.figi);
    return { id, facts, confirmedOn: vouched ? seenOn : undefined };
  }

  #describe({ survivor, spans, trimmed }: Ruling, orphaned: readonly TickerSpan[]): void {
    const { renamed, delisted, relisted, reused } = this.changes;
    const known = survivor?.tickers ?? [];
    spans.forEach((span, position) => {
      const before = spans[position - 1];
      const isNew = before && !known.some((each) => each.ticker === span.ticker && each.from === span.from);
      if (isNew && before.ticker !== span.ticker)
        renamed.push(`${before.ticker} became ${span.ticker} on ${span.from}`);
    });
    const last = spans.at(-1);
    if (last && survivor && (last.to === ALL_TIME.to) === (survivor.status === 'delisted')) {
      if (last.to === ALL_TIME.to) relisted.push(last.ticker);
      else delisted.push(`${last.ticker} on ${last.to}`);
    }
    const shared = [...orphaned.map(({ ticker }) => ticker), ...trimmed.map(({ entry }) => entry.symbol)];
    reused.push(
      ...shared.filter((ticker) => !reused.includes(ticker) && spans.some((span) => span.ticker === ticker)),
    );
    if (!survivor) this.changes.added += 1;
  }
}

function moveBoundary(spans: readonly TickerSpan[], position: number, date: IsoDate): TickerSpan[] {
  return spans.map((span, at) =>
    at === position
      ? { ...span, from: date }
      : at === position - 1
        ? { ...span, to: addDays(date, -1) }
        : span,
  );
}

/** Keeps a date that is already recorded and nearly the same, so that two sources do not move it to and fro. */
function withKnownDates(claim: Claim, neighbours: readonly Entry[]): Claim {
  let spans = [...claim.spans];
  for (const { tickers, bars } of neighbours) {
    claim.spans.forEach((span, position) => {
      const known = tickers.find(({ ticker, from }) => ticker === span.ticker && isNear(from, span.from));
      const renamed = tickers.some(({ ticker }) => ticker === claim.spans[position - 1]?.ticker);
      if (known && renamed) spans = moveBoundary(spans, position, known.from);
    });
    const last = spans.at(-1);
    const held =
      last && last.to !== ALL_TIME.to ? tickers.findLast(({ ticker }) => ticker === last.ticker) : undefined;
    if (!last || !held) continue;
    // The last bar beats a list's date, which is often the day after.
    const ends = [bars?.isFinal ? bars.to : undefined, held.to].filter((end) => end !== undefined);
    spans[spans.length - 1] = {
      ...last,
      to: ends.find((end) => isNear(end, last.to) && end >= last.from) ?? last.to,
    };
  }
  return { ...claim, spans };
}

/** Stored bars know better than an event's date when a ticker began to trade. */
async function checkedAgainstBars(db: Db, claim: Claim, neighbours: readonly Entry[]): Promise<Claim> {
  const index = new TickerIndex(neighbours);
  let { spans, exactStart } = claim;
  for (const [position, { ticker, from }] of claim.spans.entries()) {
    const holder = index.on(ticker, addDays(from, -1));
    if (!holder || (position === 0 && !exactStart)) continue;
    const around = { from: addDays(from, -2 * SLACK_DAYS), to: addDays(from, SLACK_DAYS) };
    const { sessions, fetched } = await sessionsOf(db, holder.id, around);
    const [first] = sessions;
    if (!first || first >= from) continue;
    const beganThen = isNear(first, from) && includes(fetched, around.from);
    if (position > 0 && beganThen) spans = moveBoundary(spans, position, first);
    // Trading went on through its supposed first day: that was a reorganisation, not a listing.
    if (
      position === 0 &&
      sessions.some((session) => session >= from) &&
      holder.tickers.every((span) => span.to >= around.to)
    ) {
      exactStart = false;
      spans = spans.map((span, at) => (at === 0 ? { ...span, from: ALL_TIME.from } : span));
    }
  }
  return { ...claim, spans, exactStart };
}
