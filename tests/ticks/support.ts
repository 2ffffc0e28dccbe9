import { FIELD_TYPES, isoTime, TICK_FIELDS, type Ticks, textAt } from '../../src/market/ticks.js';
import { parseTickQuery, streamTicks } from '../../src/query/ticks.js';
import { loadCalendars } from '../../src/store/symbols/closures.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import type { Barkeep } from '../support/barkeep.js';

export type TickRow = Record<string, string | number | null>;

export function rowsOf(ticks: Ticks): TickRow[] {
  return Array.from({ length: ticks.length }, (_, row) =>
    Object.fromEntries(
      TICK_FIELDS[ticks.kind].map((field) => {
        const [type, value = Number.NaN] = [FIELD_TYPES[field], ticks.columns[field][row]];
        if (Number.isNaN(value)) return [field, null];
        if (type === 'time') return [field, isoTime(ticks.session, value)];
        return [field, type === 'label' || type === 'id' ? textAt(ticks, field, row) : value];
      }),
    ),
  );
}

/** Epoch nanoseconds as reads write them. */
export const iso = (nanos: bigint) =>
  `${new Date(Number(nanos / 1_000_000n)).toISOString().slice(0, 19)}.${String(nanos % 1_000_000_000n).padStart(9, '0')}Z`;

export function readTicks({ app, now }: Barkeep, symbol: string, query: object = {}) {
  return app.database.snapshot(async (db) => {
    const snapshot = { db, calendars: await loadCalendars(db), now: now() };
    const stream = await streamTicks(snapshot, await requireSymbol(db, symbol), parseTickQuery(query));
    let rows: TickRow[] = [];
    for await (const { ticks, source } of stream.chunks)
      rows = rows.concat(rowsOf(ticks).map((row) => ({ ...row, source })));
    return { rows, warnings: stream.warnings };
  });
}

/** The columns of a SQL view that hold a kind's fields, under the fields' names. */
export function viewColumns(kind: Ticks['kind']): string {
  return TICK_FIELDS[kind]
    .map((field) => {
      const name = field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
      return `${FIELD_TYPES[field] === 'time' ? `${name}_ns::text` : name} as "${field}"`;
    })
    .join(', ');
}

export function withIsoTimes(rows: Record<string, unknown>[]) {
  return rows.map((row) =>
    Object.fromEntries(
      Object.entries(row).map(([name, value]) => [
        name,
        /time$/i.test(name) && value ? iso(BigInt(String(value))) : value,
      ]),
    ),
  );
}
