import type { QuoteSummaryModules } from 'yahoo-finance2/modules/quoteSummary';
import { z } from 'zod';
import type { Period, Statement } from '../../market/company.js';
import type { Transport } from '../guard/index.js';
import type { Call } from '../provider.js';
import { rows } from '../rows.js';
import { pathOf } from './api.js';
import type { Endpoint, YahooSession } from './session.js';

export type Modules = Readonly<Record<string, unknown>>;

const SUMMARY: Endpoint<Modules> = {
  path: '/v10/finance/quoteSummary/',
  body: z
    .object({ quoteSummary: z.object({ result: z.tuple([z.record(z.string(), z.unknown())]) }) })
    .transform(({ quoteSummary }) => quoteSummary.result[0]),
  blank: { quoteSummary: { result: [{}] } },
};

const SERIES: Endpoint<unknown[]> = {
  path: '/ws/fundamentals-timeseries/',
  body: z.object({ timeseries: z.object({ result: rows }) }).transform(({ timeseries }) => timeseries.result),
  blank: { timeseries: { result: [] } },
};

const SDK_MODULES: Record<Statement, string> = {
  income: 'financials',
  'balance-sheet': 'balance-sheet',
  'cash-flow': 'cash-flow',
};

/** Yahoo serves only the last few periods, however many are asked for. */
const SERIES_START = '2000-01-01';

/** Requests for URLs of over about 3,500 characters hang behind some proxies and on WSL. This leaves room for the rest. */
const LONGEST_LIST = 3000;

/** The names, joined by commas. */
function shortLists(names: readonly string[]): string[] {
  const lists: string[] = [];
  for (const name of names) {
    const last = lists.at(-1);
    if (last && last.length + name.length < LONGEST_LIST) lists[lists.length - 1] = `${last},${name}`;
    else lists.push(name);
  }
  return lists;
}

/** quoteSummary and fundamentalsTimeSeries. */
export class CompanyApi {
  readonly #session: YahooSession;

  constructor(session: YahooSession) {
    this.#session = session;
  }

  summary(ticker: string, modules: readonly string[], call: Call): Promise<Modules> {
    const path = pathOf(ticker);
    // The SDK's list of modules lacks esgScores.
    const query = { modules: modules as QuoteSummaryModules[] };
    const unchecked = { validateOptions: false, validateResult: false } as const;
    return this.#session.readWithCrumb(SUMMARY, call, (fetch) =>
      this.#session.sdk.quoteSummary(path, query, { ...unchecked, fetch }),
    );
  }

  /** The named series, in as many requests as it takes to keep each URL short. */
  async series(ticker: string, names: readonly string[], now: number, call: Call): Promise<unknown[]> {
    const path = pathOf(ticker);
    // The SDK can ask only for whole statements, so its list is replaced on the way out.
    const query = { period1: SERIES_START, period2: new Date(now), module: 'all' };
    const series: unknown[] = [];
    for (const list of shortLists(names)) {
      const ask = (send: Transport): Promise<unknown> =>
        this.#session.sdk.fundamentalsTimeSeries(path, query, {
          fetch: (url, init) => send(String(url).replace(/(?<=[?&]type=)[^&]*/, list), init),
        });
      series.push(...(await this.#session.read(SERIES, call, ask)));
    }
    return series;
  }

  /** The names of a statement's series. The SDK shows its lists only in the URLs that it builds. Nothing is sent. */
  async seriesNames(statement: Statement, period: Period): Promise<string[]> {
    let names: string[] = [];
    const fetch: Transport = async (url) => {
      names = new URL(String(url)).searchParams.get('type')?.split(',') ?? [];
      return Response.json(SERIES.blank);
    };
    const query = { period1: SERIES_START, type: period, module: SDK_MODULES[statement] };
    await this.#session.sdk.fundamentalsTimeSeries('-', query, { fetch });
    return names;
  }
}
