// Decides what replies of option bars cover. A contract with no bar on a day did not trade, which is no gap.

import { barAt } from '../../market/bar-columns.js';
import { MINUTE_MS } from '../../market/dates.js';
import { keyOf, rootOf } from '../../market/option-contract.js';
import { clip, type DateRange, type DateRanges, day, subtract, union } from '../../market/ranges.js';
import type { BarReply } from '../../providers/provider.js';
import type { FetchedBatch } from './fetched-batch.js';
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
  /** The contracts that had a row, usable or not. */
  readonly seen: Pick<ReadonlySet<string>, 'has'>;
}

interface Kept {
  readonly key: number;
  readonly rows: readonly number[];
}

function lossFrom(rejects: readonly Reject[]): Loss | undefined {
  const [first] = rejects;
  const reason = `sent an unusable row (${first?.reason}), which is in quarantine`;
  return first && { days: union(rejects.map(({ days }) => days)), reason };
}

/** Validates a batch's replies, and gathers their bars by root and session. */
export class OptionReplies {
  readonly #byRoot = new Map<string, Kept[]>();

  constructor(private readonly batch: FetchedBatch) {}

  /** @param wanted The contracts to keep, if not all. None may have been in an earlier reply. */
  take(answer: Answer<BarReply>, wanted?: Pick<ReadonlySet<string>, 'has'>): Findings {
    const { batch } = this;
    const { range, fetch } = answer;
    const replies = new ValidatedReplies(batch, wanted);
    replies.take(answer);
    const losses = new Map<string, Loss>();
    const days = [range];
    for (const [symbol, { rows, rejects, refusal }] of replies.byTicker) {
      const key = keyOf(symbol);
      const flaw = (row: number): string | undefined => {
        if (Number.isNaN(key)) return "not a contract's symbol";
        return (batch.bars.time[row] ?? 0) % MINUTE_MS === 0 ? undefined : 'starts on no whole minute';
      };
      const usable = batch.bars.ordered(replies.within(rows, days)).filter((row) => {
        const reason = flaw(row);
        const date = reason && batch.bars.date(row);
        if (date)
          rejects.push({ ticker: symbol, date, reason, row: barAt(batch.bars, row), fetch, days: day(date) });
        return !reason;
      });
      if (usable.length > 0) this.#keep(rootOf(symbol), { key, rows: usable });
      for (const reject of rejects) batch.reject(fetch, null, reject);
      const loss = refusal ? { days, reason: refusal } : lossFrom(rejects);
      if (loss && !Number.isNaN(key)) losses.set(symbol, { ...loss, days: clip(loss.days, range) });
    }
    for (const reject of replies.nameless) batch.reject(fetch, null, reject);
    return { losses, doubt: lossFrom(replies.nameless), seen: replies.byTicker };
  }

  #keep(root: string, kept: Kept): void {
    const others = this.#byRoot.get(root);
    if (others) others.push(kept);
    else this.#byRoot.set(root, [kept]);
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
    for (const [root, contracts] of this.#byRoot) {
      const byDay = new Map<number, { rows: number[]; keys: number[] }>();
      for (const { key, rows } of contracts.sort((a, b) => a.key - b.key)) {
        for (const row of rows) {
          const session = byDay.get(bars.day[row] ?? 0) ?? { rows: [], keys: [] };
          if (session.rows.length === 0) byDay.set(bars.day[row] ?? 0, session);
          session.rows.push(row);
          session.keys.push(key);
        }
      }
      for (const [day, session] of byDay) optionSessions.push({ root, day, ...session });
    }
  }
}
