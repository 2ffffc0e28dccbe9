// Decides what replies of option bars cover. A contract with no bar on a day did not trade, which is no gap.

import { groupBy } from '../../base/group.js';
import type { RawBar } from '../../market/bar.js';
import { barAt } from '../../market/bar-columns.js';
import { MINUTE_MS } from '../../market/dates.js';
import { keyOf, rootOf } from '../../market/option-contract.js';
import { clip, type DateRange, type DateRanges, day, subtract, union } from '../../market/ranges.js';
import type { BarReply } from '../../providers/provider.js';
import { append } from '../../providers/rows.js';
import type { TickerColumns } from '../../providers/ticker-columns.js';
import type { FetchedBatch } from './fetched-batch.js';
import { isValidRow } from './validate.js';
import { type Answer, type Reject, ValidatedReplies } from './validated-replies.js';

/** Days that a reply does not vouch for, and why. */
export interface Loss {
  readonly days: DateRanges;
  readonly reason: string;
}

export interface Findings {
  /** By contract. */
  readonly losses: ReadonlyMap<string, Loss>;
  /** From a row that could be any contract's. */
  readonly doubt: Loss | undefined;
}

/** One root's usable rows as they came, and the key of each. */
interface Kept {
  readonly rows: number[];
  readonly keys: number[];
}

type Wanted = Pick<ReadonlySet<string>, 'has'> | undefined;

function keep(kept: Kept, key: number, row: number): void {
  kept.keys.push(key);
  kept.rows.push(row);
}

function lossFrom(rejects: readonly Reject[]): Loss | undefined {
  const [first] = rejects;
  const reason = `sent an unusable row (${first?.reason}), which is in quarantine`;
  return first && { days: union(rejects.map(({ days }) => days)), reason };
}

/** Validates a batch's replies, and gathers their bars by root and session. */
export class OptionReplies {
  readonly #byRoot = new Map<string, Kept>();

  constructor(private readonly batch: FetchedBatch) {}

  /** @param wanted The contracts to keep, if not all. */
  take(answer: Answer<BarReply> & { readonly reply: BarReply }, wanted?: Wanted): Findings {
    const { batch } = this;
    const { range, fetch, reply } = answer;
    const others = new Map([...reply.bars].map(([symbol, rows]) => [symbol, [...rows]]));
    for (const part of reply.columns ?? []) this.#takeColumns(part, fetch, wanted, others);
    const replies = new ValidatedReplies(batch, wanted);
    replies.take({ range, fetch, reply: { ...reply, columns: [], bars: others } });
    const losses = new Map<string, Loss>();
    for (const [symbol, { rows, rejects, refusal }] of replies.byTicker) {
      const key = keyOf(symbol);
      for (const row of replies.within(rows, [range])) {
        const isPlaced = (batch.bars.time[row] ?? 0) % MINUTE_MS === 0;
        const date = batch.bars.date(row);
        const reason = Number.isNaN(key) ? "not a contract's symbol" : 'starts on no whole minute';
        if (isPlaced && !Number.isNaN(key)) keep(this.#keptOf(rootOf(symbol)), key, row);
        else
          rejects.push({ ticker: symbol, date, reason, row: barAt(batch.bars, row), fetch, days: day(date) });
      }
      for (const reject of rejects) batch.reject(fetch, null, reject);
      const loss = refusal ? { days: [range], reason: refusal } : lossFrom(rejects);
      if (loss && !Number.isNaN(key)) losses.set(symbol, loss);
    }
    for (const reject of replies.nameless) batch.reject(fetch, null, reject);
    return { losses, doubt: lossFrom(replies.nameless) };
  }

  /** Takes a file's good rows, which are in the batch's buffer, with no object for each contract. The rest go to `others`. */
  #takeColumns(part: TickerColumns, fetch: number, wanted: Wanted, others: Map<string, RawBar[]>): void {
    const { bars, tickers, starts } = part;
    bars.origin.fill(fetch, starts[0] ?? bars.length, bars.length);
    tickers.forEach((symbol, run) => {
      if (wanted && !wanted.has(symbol)) return;
      const key = keyOf(symbol);
      const kept = Number.isNaN(key) ? undefined : this.#keptOf(rootOf(symbol));
      for (let row = starts[run] ?? 0, end = part.endOf(run); row < end; row++) {
        if (kept && isValidRow(bars, row)) keep(kept, key, row);
        else append(others, symbol, part.rowAt(row));
      }
    });
  }

  #keptOf(root: string): Kept {
    let kept = this.#byRoot.get(root);
    if (!kept) {
      kept = { rows: [], keys: [] };
      this.#byRoot.set(root, kept);
    }
    return kept;
  }

  /** Enters in the batch what a reply earned a contract. */
  enter(symbol: string, range: DateRange, losses: readonly (Loss | undefined)[]): void {
    const { calendar, settled } = this.batch.horizons.XNYS;
    const real = losses.filter((loss) => loss !== undefined);
    const failed = calendar.trim(clip(union(...real.map(({ days }) => days)), range));
    const fetched = union(calendar.trim(subtract([range], failed)).map((days) => calendar.pad(days)));
    const error = failed.length > 0 ? (real[0]?.reason ?? null) : null;
    this.batch.contracts.push({ symbol, fetched, settled: clip(fetched, settled), failed, error });
  }

  /** Hands the bars to the batch. */
  finish(): void {
    const { bars, optionSessions } = this.batch;
    for (const [root, kept] of this.#byRoot) {
      const byDay = groupBy(kept.rows.keys(), (at) => bars.day[kept.rows[at] ?? 0] ?? 0);
      const compare = (a: number, b: number): number =>
        (kept.keys[a] ?? 0) - (kept.keys[b] ?? 0) ||
        (bars.time[kept.rows[a] ?? 0] ?? 0) - (bars.time[kept.rows[b] ?? 0] ?? 0);
      for (const [day, positions] of byDay) {
        // Of two rows for one time, the later stays.
        const last = positions
          .sort(compare)
          .filter((at, nth) => nth + 1 === positions.length || compare(at, positions[nth + 1] ?? 0) !== 0);
        const pick = (values: readonly number[]): number[] => last.map((at) => values[at] ?? 0);
        optionSessions.push({ root, day, rows: pick(kept.rows), keys: pick(kept.keys) });
      }
    }
  }
}
