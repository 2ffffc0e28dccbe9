const MARKET_DIVIDENDS_A_SESSION = 700;
/** A quarterly payer's rate. */
const TICKER_DIVIDENDS_A_SESSION = 1 / 63;

/** Even an empty answer takes a request. */
export function pageCount(rows: number, pageSize: number): number {
  return Math.max(Math.ceil(rows / pageSize), 1);
}

/** About how many requests it takes to list splits, which fit on a page, and then dividends. */
export function actionRequestCount(
  tickers: number | 'market',
  sessions: number,
  sizes: { readonly batch: number; readonly page: number },
): number {
  if (tickers === 'market') return 1 + pageCount(sessions * MARKET_DIVIDENDS_A_SESSION, sizes.page);
  const dividends = Math.min(tickers, sizes.batch) * sessions * TICKER_DIVIDENDS_A_SESSION;
  return Math.ceil(tickers / sizes.batch) * (1 + pageCount(dividends, sizes.page));
}
