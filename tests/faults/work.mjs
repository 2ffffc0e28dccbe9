// What happens in the market and the account each evening, and the runs that a user or a schedule would start.
import { day } from '../../dist/src/market/ranges.js';

/** Corrects the session before, which the evening's runs must read again. Returns the versions that it outdates. */
export function correctBars({ market }, tickers, session) {
  return tickers.map((ticker) => {
    const [bar] = market.bars(ticker, day(session));
    market.correct(ticker, session, {
      close: bar.close === bar.high ? bar.low : bar.high,
      volume: bar.volume + 5000,
    });
    return { ticker, ...bar };
  });
}

/** Places orders, some of them brackets, and moves a share of the open ones a step on. */
export function trade({ account }, symbols, orders) {
  for (let n = 0; n < orders; n++) {
    const exits = n % 5 === 0 ? { takeProfit: '1.1', stopLoss: '0.9' } : {};
    account.place({ symbol: symbols[n % symbols.length], qty: '3.5', limitPrice: `1.0${n % 9}`, ...exits });
  }
  for (const [n, { id, status }] of account.orders.entries()) {
    if ((n + orders) % 3 > 0) continue;
    if (status === 'partially_filled') account.fill(id);
    else if (status === 'new' && n % 7 === 0) account.cancel(id);
    else if (status === 'new') account.fill(id, { qty: '1' });
  }
  account.post({ type: 'FEE', amount: '-0.01' });
}

/** The backfills and the daily run, each with the bars that it promises. */
export function ingestRuns({ history, evenings, symbols, minuteSymbols, isWholeMarket }, evening) {
  const sessions = [...history, ...evenings.slice(0, evening + 1).map(({ session }) => session)];
  const through = (from) => ({ from, to: sessions.at(-1) });
  // Each evening reaches further back, so that there is always something to fetch.
  const range = through(history[(evenings.length - 1 - evening) * 20]);
  const minutes = { from: history.at(-2 - evening), to: history.at(-1) };
  const scope = isWholeMarket ? { all: true } : {};
  const tickers = isWholeMarket ? 'market' : symbols;
  return [
    ['backfill', { ...scope, ...range }, { tickers, range }],
    [
      'backfill',
      { symbols: symbols.slice(-6), ...through(history[0]) },
      { tickers: symbols.slice(-6), range: through(history[0]) },
    ],
    [
      'backfill',
      { symbols: minuteSymbols, timeframe: '1m', ...minutes },
      { tickers: minuteSymbols, range: minutes, timeframe: '1m' },
    ],
    ['dailyEod', { ...scope, wait: false }, { tickers, range: through(sessions.at(-2)) }],
  ];
}

export function watchRuns({ account }) {
  const records = {
    orders: account.orders.map(({ id }) => id),
    activities: account.activities.map(({ id }) => id),
  };
  return [
    ['qualityCheck', {}],
    ['accountMonitor', {}],
    ['orderMonitor', {}, records],
  ];
}
