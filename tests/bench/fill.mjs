import { pino } from 'pino';
import { catchUpEvents } from '../../dist/src/adjustments/refresh.js';
import { newBars } from '../../dist/src/market/bar-columns.js';
import { DAY_MS, dayNumber } from '../../dist/src/market/dates.js';
import { insertBlocks } from '../../dist/src/store/bars/insert.js';
import { Database } from '../../dist/src/store/database.js';

const SESSIONS_A_QUARTER = 63;
const SPLIT_RATIO = 2;
const SOURCE = `(select id from sources where name = 'polygon')`;

const cents = (price) => Math.round(price * 100) / 100;

/** Numbers from 0 up to 1, the same for the same seed. */
function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/**
 * The traded bars and the events of the symbol `S<number>`: a random walk in cents. Every second symbol pays a
 * dividend each quarter, and every tenth splits once.
 */
export function historyOf(number, sessions) {
  const random = randomFrom(number);
  const bars = newBars(sessions.length, false);
  const events = [];
  const splitAt = number % 10 === 0 ? Math.floor(sessions.length * (0.25 + random() / 2)) : -1;
  const usualVolume = 10 ** (4 + 3 * random());
  let close = 20 + 280 * random();
  for (const [row, exDate] of sessions.entries()) {
    if (row === splitAt) {
      events.push({ kind: 'split', exDate, value: SPLIT_RATIO });
      close /= SPLIT_RATIO;
    } else if (number % 2 === 0 && row > 0 && (row + number) % SESSIONS_A_QUARTER === 0) {
      const value = Math.max(0.01, cents(close * 0.005));
      events.push({ kind: 'dividend', exDate, value });
      close -= value;
    }
    const open = Math.max(1, cents(close * (1 + (random() - 0.5) * 0.01)));
    close = Math.max(1, cents(open * (1.0003 + (random() - 0.5) * 0.05)));
    bars.day[row] = dayNumber(exDate);
    bars.time[row] = bars.day[row] * DAY_MS;
    bars.open[row] = open;
    bars.high[row] = cents(Math.max(open, close) * (1 + random() * 0.01));
    bars.low[row] = cents(Math.min(open, close) * (1 - random() * 0.01));
    bars.close[row] = close;
    bars.volume[row] = Math.round(usualVolume * (0.5 + random()));
    bars.vwap[row] = Math.round(((bars.high[row] + bars.low[row] + close) / 3) * 1e4) / 1e4;
    bars.trades[row] = Math.ceil(bars.volume[row] / 150);
    // A request for each session, as in a backfill of the whole market.
    bars.origin[row] = row + 1;
  }
  return { bars, events };
}

/** Stores daily bars of the symbols S1, S2 and so on straight into blocks, which is quicker than a backfill. */
export async function fill(client, url, symbols, sessions) {
  const range = { from: sessions[0], to: sessions.at(-1) };
  await client.query(`
    set search_path = data_ingestion;
    insert into runs values (gen_random_uuid(), 'bench', 'backfill', now());
    insert into fetches (run_id, source_id, request, http_requests)
      select id, ${SOURCE}, 'bench', 1 from runs, generate_series(1, ${sessions.length});
    with made as (
      insert into instruments (symbol, calendar) select 'S' || n, 'XNYS' from generate_series(1, ${symbols}) n returning *
    ), named as (
      insert into tickers (instrument_id, ticker) select id, symbol from made
    )
    insert into series (instrument_id, source_id, dataset, fetched, carried, first_bar, last_bar)
      select id, ${SOURCE}, dataset, '{[${range.from},${range.to}]}', true, '${range.from}', '${range.to}'
      from made, unnest(array['1d', 'actions']) dataset`);
  const { rows: series } = await client.query(`
    select substr(symbol, 2)::int as number, max(s.id) filter (where dataset = '1d') as daily,
           max(s.id) filter (where dataset = 'actions') as actions
    from series s join instruments i on i.id = instrument_id group by 1 order by 2`);

  const reports = [];
  function* histories() {
    for (const { number, daily, actions } of series) {
      const { bars, events } = historyOf(number, sessions);
      reports.push(...events.map((event) => ({ ...event, series: actions })));
      yield { seriesId: daily, bars, start: 0, end: bars.length };
    }
  }
  const database = new Database(url, pino());
  await database.transaction((tx) => insertBlocks(tx, '1d', histories()));
  await client.query(
    `insert into corporate_actions (series_id, kind, ex_date, value, fetch_id)
     select series, kind, "exDate", value, 1
     from json_to_recordset($1) as report (series int, kind text, "exDate" date, value float8)`,
    [JSON.stringify(reports)],
  );
  await client.query('analyze');
  await catchUpEvents(database).finally(() => database.close());
}
