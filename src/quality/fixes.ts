// What a user can do about bad data. Each fix has a reason, is an event, and leaves the past readable.

import { changingEvents } from '../adjustments/refresh.js';
import { NotFoundError, UsageError } from '../base/errors.js';
import type { ActionKind } from '../market/corporate-action.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { appendEvents } from '../store/alerts/events.js';
import type { Database } from '../store/database.js';
import { correctAction, excludeBars, restoreBars } from '../store/quality/overrides.js';

const MAX_REASON = 500;

export interface Fix {
  readonly instrument: Instrument;
  readonly date: IsoDate;
  readonly reason: string;
}

/** Applies a fix, which says what it did, and logs that. */
async function apply(
  database: Database,
  type: string,
  { instrument, date, reason }: Fix,
  work: (db: Database['db']) => Promise<string>,
): Promise<string> {
  if (reason.trim() === '' || reason.length > MAX_REASON)
    throw new UsageError(`Give a reason of 1 to ${MAX_REASON} characters.`);
  return changingEvents(database, async (db) => {
    const message = `${instrument.symbol}, ${date}: ${await work(db)}.`;
    await appendEvents(db, [{ type, message, data: { symbol: instrument.symbol, date, reason } }]);
    return message;
  });
}

export function excludeBar(database: Database, fix: Fix, source?: string): Promise<string> {
  const { instrument, date, reason } = fix;
  return apply(database, 'bar.excluded', fix, async (db) => {
    const sources = await excludeBars(db, { instrumentId: instrument.id, session: date, source }, reason);
    if (sources.length > 0) return `excluded the bar from ${sources.join(' and ')}`;
    throw new NotFoundError(
      `${instrument.symbol} has no daily bar for ${date}${source ? ` from ${source}` : ''} that is not excluded already.`,
    );
  });
}

export function restoreBar(database: Database, fix: Fix, source?: string): Promise<string> {
  const { instrument, date, reason } = fix;
  return apply(database, 'bar.restored', fix, async (db) => {
    const sources = await restoreBars(db, { instrumentId: instrument.id, session: date, source }, reason);
    if (sources.length > 0) return `restored the bar from ${sources.join(' and ')}`;
    throw new NotFoundError(`No bar of ${instrument.symbol} for ${date} is excluded. See: barkeep fix list`);
  });
}

export const FIXABLE_KINDS = ['split', 'dividend', 'spin_off'] as const satisfies ActionKind[];
type FixableKind = (typeof FIXABLE_KINDS)[number];

const NO_ACTION: Record<FixableKind, number> = { split: 1, dividend: 0, spin_off: 1 };

/** How to write each kind's value. */
export const VALUE_FORMS: Record<FixableKind, string> = {
  split: 'new shares to old, such as 4:1 or 1:10',
  dividend: 'the cash for one share as it was paid, such as 0.25',
  spin_off: 'the ratio to divide earlier prices by, such as 1253:1000',
};

export const nameOf = (kind: FixableKind): string => kind.replace('_', '-');

/** Reads `4:1` or `4` for a split or spin-off, an amount for a dividend, `none`, or `reset`, which gives undefined. */
export function parseActionValue(kind: FixableKind, text: string): number | undefined {
  if (text === 'reset') return undefined;
  if (text === 'none') return NO_ACTION[kind];
  const [, first, second] = /^(\d*\.?\d+)(?::(\d*\.?\d+))?$/.exec(text) ?? [];
  const value = Number(first) / Number(second ?? 1);
  const least = kind === 'spin_off' ? 1 : 0;
  if (value > least && Number.isFinite(value) && (kind !== 'dividend' || second === undefined)) return value;
  throw new UsageError(
    `Write the ${nameOf(kind)} as ${VALUE_FORMS[kind]}; "none" if there was none; or "reset" to go by the sources again.`,
  );
}

export function fixAction(
  database: Database,
  fix: Fix,
  kind: FixableKind,
  value: number | undefined,
): Promise<string> {
  const { instrument, date, reason } = fix;
  return apply(database, 'action.corrected', fix, async (db) => {
    const name = nameOf(kind);
    const replaced = await correctAction(db, instrument.id, { kind, exDate: date, value }, reason);
    if (value !== undefined)
      return value === NO_ACTION[kind]
        ? `there was no ${name}`
        : `the ${name} is ${value}${kind === 'dividend' ? '' : ' for 1'}`;
    if (replaced) return `the ${name} goes by the sources again`;
    throw new NotFoundError(
      `No ${name} of ${instrument.symbol} on ${date} has been corrected. See: barkeep fix list`,
    );
  });
}
