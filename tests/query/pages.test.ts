import { expect, test } from 'vitest';
import { registerSymbols } from '../../src/symbols/resolve.js';
import { apiOf } from '../http/harness.js';
import { startBarkeep } from '../support/barkeep.js';

test('pages add up to the whole read, also where a session ends in the middle of a bar', async () => {
  const { app, sql } = await startBarkeep({ worker: false });
  const { found } = await registerSymbols(app.database, ['EURGBP=X']);
  // In summer, London's day ends at 23:00 UTC.
  await sql(`
    with added as (
      insert into series (instrument_id, source_id, dataset, carried, first_bar, last_bar)
      select ${found[0]?.id}, id, '1m', true, '2025-07-01', '2025-07-04' from sources where name = 'yahoo' returning id)
    insert into minute_rows
    select time, id, (time at time zone 'Europe/London')::date, n, n, n, n, n, 1
    from added, generate_series(1, 72) n, lateral (select '2025-07-01Z'::timestamptz + n * interval '1 hour' as time) t`);
  const { get } = apiOf(app);
  const url = '/v1/bars/EURGBP=X?timeframe=4h&with=sma:3,vwap,return';
  const { bars: whole } = (await get(url)).body;
  expect(whole.length).toBeGreaterThan(18);

  for (const limit of [1, 6]) {
    const paged = [];
    for (let after = ''; after !== null; ) {
      const { body } = await get(`${url}&limit=${limit}${after && `&after=${after}`}`);
      paged.push(...body.bars);
      after = body.next;
    }
    expect(paged).toEqual(whole);
  }
});
