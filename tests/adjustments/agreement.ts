import { expect } from 'vitest';
import { eventsOfEach } from '../../src/adjustments/read-events.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import type { Barkeep } from '../support/barkeep.js';

/** A read as of any time resolves the events from the reports, and so owes nothing to the stored ones. */
const AFRESH = '2199-01-01';

/** Replaces each number with a matcher for its first 11 digits. A return's are those of 1 plus it. */
function to11Digits(row: object) {
  const near = (value: number) =>
    expect.closeTo(value, 10 - Math.floor(Math.log10(Math.max(Math.abs(value), 1))));
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name, typeof value === 'number' ? near(value) : value]),
  );
}

const COLUMNS = 'symbol, "timestamp" as date, open, high, low, close, volume, source';

/** The stored events, and the prices that SQL and reads make of them, are what resolving everything anew gives. */
export async function expectAgreement(
  { app, read, sql }: Pick<Barkeep, 'app' | 'read' | 'sql'>,
  symbol: string,
) {
  const { db } = app.database;
  const instrument = await requireSymbol(db, symbol);
  expect(await sql('select * from outdated_events')).toEqual([]);
  const eventsAt = async (asOf?: Date) => {
    const { events, doubts } = (await eventsOfEach(db, [instrument], asOf).next()).value;
    return { events, doubts };
  };
  const resolved = await eventsAt(new Date(AFRESH));
  expect(await eventsAt(), symbol).toEqual(resolved);
  expect(
    await sql(
      'select kind, ex_date as "exDate", value, factor from corporate_events where instrument_id = $1 order by 2, 1 desc, 3',
      instrument.id,
    ),
  ).toEqual(
    resolved.events
      .map(({ kind, exDate, value, factor }: Record<string, unknown>) => ({ kind, exDate, value, factor }))
      .sort(
        (a: { exDate: string; kind: string; value: number }, b: typeof a) =>
          a.exDate.localeCompare(b.exDate) || b.kind.localeCompare(a.kind) || a.value - b.value,
      ),
  );

  const { bars } = await read(symbol, { adjust: 'all', with: 'return', asOf: AFRESH });
  expect((await read(symbol, { adjust: 'all', with: 'return' })).bars).toEqual(bars);
  expect(
    await sql(
      `select ${COLUMNS}, total_return as return from adjusted_market_data where instrument_id = $1 order by 2`,
      instrument.id,
    ),
    symbol,
  ).toEqual(bars.map(to11Digits));
  return { bars, ...resolved };
}

export async function expectFunctionToAgree(
  { read, sql }: Pick<Barkeep, 'read' | 'sql'>,
  symbol: string,
  range: { from?: string; to?: string } = {},
) {
  for (const adjust of ['raw', 'split', 'all']) {
    const { bars } = await read(symbol, { ...range, adjust, asOf: AFRESH });
    const rows = await sql(
      `select ${COLUMNS} from adjusted_bars($1, $2, $3, $4) order by 2`,
      [symbol],
      range.from,
      range.to,
      adjust,
    );
    expect(rows, `${symbol} ${adjust}`).toEqual(bars.map(to11Digits));
  }
}
