import { idText } from '../../src/formats/columns.js';
import { dateOfDay } from '../../src/market/dates.js';
import { rootOf } from '../../src/market/option-contract.js';
import type { DateRange } from '../../src/market/ranges.js';
import { openOptionBars } from '../../src/query/options/option-bars.js';
import { parseOptionBarQuery } from '../../src/query/options/option-query.js';
import type { Database } from '../../src/store/database.js';
import { loadCalendars } from '../../src/store/symbols/closures.js';
import { type Barkeep, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';

const FIELDS = ['open', 'high', 'low', 'close', 'volume', 'vwap', 'trades'] as const;

export function startWithOptionFiles(fileTickers: string[]) {
  return startBarkeep({ env: POLYGON_ONLY, sandbox: { flatFiles: true, fileTickers } });
}

/** What a read should give according to the sandbox: by session, root, contract and time. */
export function truthOf(
  { sandbox }: Barkeep,
  ticker: string,
  range: DateRange,
  timeframe = '1d',
  source = 'polygon',
) {
  const { options } = sandbox.market;
  const bars = options
    .contracts(ticker, { from: range.from, to: '2030-01-01' }, range.to)
    .flatMap((contract) =>
      (timeframe === '1d'
        ? options.bars(contract, range)
        : options.sessions(contract, range).flatMap((session) => options.minuteBars(contract, session))
      ).map((bar) => ({ ...bar, contract: contract.symbol })),
    );
  return bars
    .sort((a, b) => a.date.localeCompare(b.date) || rootOf(a.contract).localeCompare(rootOf(b.contract)))
    .map((bar) => {
      const { contract, open, high, low, close, volume, vwap, trades } = bar;
      const when = timeframe === '1d' ? bar.date : bar.time;
      return { contract, when, open, high, low, close, volume, vwap, trades, source };
    });
}

export function readOptions({ app }: { app: { database: Database; now(): number } }, query: object) {
  return app.database.snapshot(async (db) => {
    const snapshot = { db, calendars: await loadCalendars(db), now: app.now() };
    const table = await openOptionBars(snapshot, parseOptionBarQuery(query));
    const rows: Record<string, unknown>[] = [];
    const batches = table.read();
    for (let next = await batches.next(); ; next = await batches.next()) {
      if (next.done) return { rows, warnings: next.value.warnings };
      for (let row = 0; row < next.value.length; row++) {
        const cells = Object.fromEntries(
          table.columns.map(({ name }, at) => [name, cellOf(next.value.values[at], row)]),
        );
        const { contract, date, time, source } = cells;
        const values = Object.fromEntries(FIELDS.map((name) => [name, cells[name]]));
        rows.push({ contract, when: time ?? dateOfDay(Number(date)), ...values, source });
      }
    }
  });
}

function cellOf(values, row: number) {
  if (values instanceof Float64Array) return Number.isNaN(values[row]) ? null : values[row];
  return values.codes[row] < 0 ? idText(values, values.codes[row]) : values.labels[values.codes[row]];
}

/** The same from SQL. */
export function viewOf({ sql }: Pick<Barkeep, 'sql'>, timeframe: string, where = 'true') {
  const [view, when, session] =
    timeframe === '1d'
      ? ['option_market_data', '"timestamp"', '"timestamp"']
      : ['option_minute_data', `1000 * date_part('epoch', "timestamp")`, 'session'];
  return sql(
    `select contract, ${when} as when, ${FIELDS}, source from ${view} where ${where} order by ${session}, root, 1, 2`,
  );
}

/** The requests about options since the last call. */
export function optionRequests(barkeep: Barkeep) {
  const paths = barkeep.takeRequests();
  const count = (pattern: RegExp) => paths.filter((path) => pattern.test(path)).length;
  return {
    lists: count(/options\/contracts\?/),
    files: count(/opra.*\.csv/),
    bars: count(/aggs\/ticker\/O|options\/bars/),
  };
}
