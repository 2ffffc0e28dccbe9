import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { NEW_YORK, zonedTime } from '../../src/market/dates.js';
import { ALL_TIME, type DateRange } from '../../src/market/ranges.js';
import { inspect } from '../../src/quality/inspect.js';
import { type Barkeep, POLYGON_ONLY, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { dataPath, readJson } from './data.js';
import { startReplayServer } from './replay-server.js';

export interface Row {
  date: string;
  open: number | null;
  high: number | null;
  low: number | null;
  close: number | null;
  volume: number | null;
  adjusted?: number | null;
  dividend?: number | null;
  split?: number | null;
  gain?: number | null;
}

const COLUMNS = {
  open: /^open$/,
  high: /^high$/,
  low: /^low$/,
  close: /^close$/,
  volume: /^vol(ume)?$/,
  adjusted: /^adj close$/,
  dividend: /^(dividends|ex-dividend|dividend_amount|divcash)$/,
  split: /^(stock splits|split_ratio|split_coefficient|splitfactor)$/,
  gain: /^capital gains$/,
};

/** A file's rows, oldest first. */
export function readRows(path: string, keep: (cells: string[]) => boolean = () => true): Row[] {
  const [header = [], ...lines] = parse(readFileSync(dataPath(path)), { bom: true });
  const column = (name: RegExp) =>
    header.findIndex((each) => name.test(each.toLowerCase().replace(/[<>]/g, '')));
  const dateColumn = column(/^(date|datetime|timestamp)$/);
  const columns = Object.entries(COLUMNS).map(([field, name]) => [field, column(name)] as const);
  return lines
    .filter(keep)
    .map((cells) => ({
      date: (cells[dateColumn] ?? '').replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'),
      ...Object.fromEntries(columns.map(([field, at]) => [field, cells[at] ? Number(cells[at]) : null])),
    }))
    .sort((a, b) => a.date.localeCompare(b.date))
    .map((row) => ({ ...row, date: row.date.slice(0, 10) }) as Row);
}

const NOW = '2026-03-02T12:00Z';
type Files = Record<string, Row[]>;

async function load(env: Record<string, string>, files: Files) {
  const barkeep = await startBarkeep({ now: NOW, env });
  const dates = Object.values(files).flatMap((rows) => [rows[0]?.date, rows.at(-1)?.date]);
  await barkeep.backfill({ symbols: Object.keys(files), from: dates.sort()[0], to: dates.at(-1) });
  return barkeep;
}

function chart(symbol: string, rows: Row[]) {
  const { meta } = readJson('yahoo/chart/AAPL-2020-01.json').body.chart.result[0];
  const stamp = ({ date }: Row) => zonedTime(date, '09:30', NEW_YORK) / 1000;
  const events = (field: 'dividend' | 'gain' | 'split', shape: (value: number) => object) =>
    Object.fromEntries(
      rows.flatMap((row) => (row[field] ? [[stamp(row), { date: stamp(row), ...shape(row[field]) }]] : [])),
    );
  const fields = ['open', 'high', 'low', 'close', 'volume'] as const;
  return {
    meta: {
      ...meta,
      symbol,
      firstTradeDate: rows[0] && stamp(rows[0]),
      regularMarketTime: Date.parse(NOW) / 1000 - 3 * 86_400,
    },
    timestamp: rows.map(stamp),
    events: {
      dividends: events('dividend', (amount) => ({ amount })),
      capitalGains: events('gain', (amount) => ({ amount })),
      splits: events('split', (numerator) => ({ numerator, denominator: 1, splitRatio: `${numerator}:1` })),
    },
    indicators: {
      quote: [Object.fromEntries(fields.map((field) => [field, rows.map((row) => row[field])]))],
      adjclose: [{ adjclose: rows.map((row) => row.adjusted ?? row.close) }],
    },
  };
}

/** Barkeep, backfilled from a Yahoo that serves the rows, which are adjusted for splits, as charts. */
export async function loadAsYahoo(files: Files) {
  const url = await startReplayServer(({ pathname }) => {
    const symbol = decodeURIComponent(pathname.split('/').at(-1) ?? '');
    const rows = files[symbol];
    return rows
      ? { body: { chart: { result: [chart(symbol, rows)], error: null } } }
      : { status: 404, body: '' };
  });
  return load({ ...YAHOO_ONLY, YAHOO_BASE_URL: url, YAHOO_RATE_LIMIT_PER_MINUTE: '6000' }, files);
}

/** Barkeep, backfilled from a Polygon that serves the rows as traded. */
export async function loadAsPolygon(files: Files) {
  const all = Object.entries(files).flatMap(([ticker, rows]) => rows.map((row) => ({ ticker, ...row })));
  const results = ({ pathname, searchParams }: URL): object[] => {
    const [, symbol, from = '', to = ''] = /ticker\/(.+)\/range\/1\/day\/(.+)\/(.+)$/.exec(pathname) ?? [];
    if (symbol) {
      return (files[symbol] ?? [])
        .filter(({ date }) => from <= date && date <= to)
        .map(({ date, open: o, high: h, low: l, close: c, volume: v }) => ({
          t: zonedTime(date, '00:00', NEW_YORK),
          o,
          h,
          l,
          c,
          v,
        }));
    }
    const asked = all.filter(({ ticker }) => ticker === (searchParams.get('ticker') ?? ticker));
    if (pathname.endsWith('splits')) {
      return asked
        .filter(({ split }) => split && split !== 1)
        .map(({ ticker, date, split }) => ({ ticker, execution_date: date, split_from: 1, split_to: split }));
    }
    return asked
      .filter(({ dividend }) => dividend && pathname.endsWith('dividends'))
      .map(({ ticker, date, dividend }) => ({ ticker, ex_dividend_date: date, cash_amount: dividend }));
  };
  const url = await startReplayServer((asked) => ({ body: { status: 'OK', results: results(asked) } }));
  return load(
    {
      ...POLYGON_ONLY,
      POLYGON_BASE_URL: url,
      POLYGON_HISTORY_YEARS: '50',
      POLYGON_RATE_LIMIT_PER_MINUTE: '6000',
    },
    files,
  );
}

/** The suspicions of every stored instrument. */
export async function inspectAll({ app, sql }: Barkeep, range: DateRange = ALL_TIME) {
  const instruments = await sql('select id, symbol from instruments order by symbol');
  const assignments = instruments.map(({ id }) => ({ instrumentId: Number(id), range }));
  const found = await inspect(app.database.db, assignments, {
    maxMissing: 0.05,
    anomalies: true,
  });
  return instruments.flatMap(({ id, symbol }) =>
    (found.get(Number(id)) ?? []).map((suspicion) => ({ symbol: String(symbol), ...suspicion })),
  );
}

type Found = Awaited<ReturnType<typeof inspectAll>>;

/** A line for each warning or worse. */
export function alarms(found: Found): string[] {
  return found
    .filter(({ severity }) => severity !== 'info')
    .map(({ symbol, check, from, to }) => `${symbol} ${check} ${from}${from === to ? '' : ` ${to}`}`);
}

export async function countBars({ sql }: Barkeep): Promise<number> {
  return Number((await sql('select count(*) from daily_bars'))[0]?.count);
}
