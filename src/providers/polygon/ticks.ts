import {
  GetStocksQuotesOrderEnum,
  GetStocksQuotesSortEnum,
  GetStocksTradesOrderEnum,
  GetStocksTradesSortEnum,
} from '@polygon.io/client-js';
import type { TickKind } from '../../market/dataset.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf } from '../rows.js';
import { tickFiler, windowOf } from '../tick-rows.js';
import type { TickQuery, TickSink, TickSource } from '../tick-source.js';
import { type Ask, listPage, type PolygonApi } from './api.js';
import type { Bucket } from './bucket.js';
import { PolygonTickFiles } from './tick-files.js';
import { polygonTicks } from './tick-names.js';

const TICKS_A_PAGE = 50_000;
const PLANS: Record<TickKind, string> = { trades: 'Developer', quotes: 'Advanced' };
const NANOSECONDS = /(_timestamp"\s*:\s*)(\d+)(?=\s*[,}])/g;

/** With nothing to list, `results` may be absent. */
const tickPage = listPage.extend({ results: listPage.shape.results.nullish() });

/** A double would round the times, so they are read as texts. */
function parseExactly(body: Buffer): object {
  return JSON.parse(body.toString().replace(NANOSECONDS, '$1"$2"'));
}

function firstPage(query: TickQuery): Ask {
  const { since, until } = windowOf(query);
  const window = [query.ticker, undefined, `${since}000000`, undefined, undefined, `${until}000000`] as const;
  return (sdk) =>
    query.kind === 'trades'
      ? sdk.getStocksTrades(
          ...window,
          GetStocksTradesOrderEnum.Asc,
          TICKS_A_PAGE,
          GetStocksTradesSortEnum.Timestamp,
        )
      : sdk.getStocksQuotes(
          ...window,
          GetStocksQuotesOrderEnum.Asc,
          TICKS_A_PAGE,
          GetStocksQuotesSortEnum.Timestamp,
        );
}

export class PolygonTicks implements TickSource {
  readonly pageSize = TICKS_A_PAGE;
  readonly files: PolygonTickFiles | undefined;

  constructor(
    private readonly api: PolygonApi,
    bucket: Bucket | undefined,
  ) {
    this.files = bucket && new PolygonTickFiles(bucket);
  }

  async read(query: TickQuery, into: TickSink, call: Call): Promise<void> {
    const { kind } = query;
    const [file, tickOf] = [tickFiler(query, into), polygonTicks(kind)];
    try {
      for await (const { results } of this.api.pages(tickPage, call, firstPage(query), parseExactly)) {
        for (const row of results ?? []) file(tickOf(fieldsOf(row)), row);
        into.pause();
      }
    } catch (error) {
      if (!(error instanceof ProviderError && error.kind === 'plan') || /timeframe/i.test(error.message))
        throw error;
      const fix = `They come with its Stocks ${PLANS[kind]} plan, and with Alpaca's free one`;
      throw new ProviderError('polygon', 'plan', `Your Polygon plan does not include ${kind}. ${fix}.`);
    }
  }
}
