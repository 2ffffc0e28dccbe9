import { expect, test } from 'vitest';
import { parseBarQuery } from '../../src/query/bar-query.js';
import { queryBars, queryEach } from '../../src/query/bars.js';
import { instrumentsById } from '../../src/store/symbols/instruments.js';
import { startBarkeep } from '../support/barkeep.js';
import { moment } from '../support/moment.js';

const MOST_STATEMENTS = 15;

test('a read of many symbols takes a few statements, and gives what reading each alone gives', async () => {
  const barkeep = await startBarkeep();
  const { app, backfill } = barkeep;
  await backfill({ all: true, from: '2024-06-03', to: '2024-06-14' });
  const asOf = await moment(barkeep);
  await backfill({ symbols: ['NVDA', 'AAPL'], from: '2024-05-01', to: '2024-06-20', source: 'yahoo' });
  await backfill({
    symbols: ['NVDA', 'MSFT', 'THIN'],
    from: '2024-06-07',
    to: '2024-06-10',
    timeframe: '1m',
  });
  const instruments = await instrumentsById(app.database.db, 'all');
  expect(instruments.length).toBeGreaterThan(3 * MOST_STATEMENTS);

  const queries = [
    { adjust: 'all', from: '2024-05-20', to: '2024-06-25' },
    { from: '2024-06-05', to: '2024-06-07', with: 'sma:3,return,vendor-vwap' },
    { timeframe: '1w', asOf },
    { timeframe: '1h', hours: 'regular', adjust: 'all' },
    { source: 'yahoo', adjust: 'raw' },
  ];
  let warnings = 0;
  for (const input of queries) {
    const query = parseBarQuery(input);
    const some =
      query.hours === 'regular' ? instruments.filter(({ calendar }) => calendar === 'XNYS') : instruments;
    let statements = 0;
    const together = await app.database.snapshot(async (db) => {
      const counting = db.withPlugin({
        transformQuery: ({ node }) => node,
        async transformResult({ result }) {
          statements++;
          return result;
        },
      });
      const all = [];
      for await (const series of queryEach(counting, app, some, query)) all.push(series);
      return all;
    });
    const alone = [];
    for (const instrument of some) alone.push({ instrument, ...(await queryBars(app, instrument, query)) });

    expect(together, JSON.stringify(input)).toEqual(alone);
    expect(together.filter(({ bars }) => bars.length > 0).length).toBeGreaterThan(1);
    expect(statements, JSON.stringify(input)).toBeGreaterThan(2);
    expect(statements, JSON.stringify(input)).toBeLessThanOrEqual(MOST_STATEMENTS);
    warnings += together.flatMap((series) => series.warnings).length;
  }
  expect(warnings).toBeGreaterThan(0);
});
