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

const sessionsTo = ({ history, evenings }, evening) => [
  ...history,
  ...evenings.slice(0, evening + 1).map(({ session }) => session),
];

/** Corrects one trade and cancels another, of the session that the last evening stored and this one reads again. */
export function amendTrades({ market, sockets, files }, scenario, evening) {
  const session = sessionsTo(scenario, evening).at(-3);
  const ticker = scenario.tickSymbols[evening % 2];
  const [wrong, phantom] = market.trades(ticker, session).slice(100 * (evening + 1));
  sockets.correct(ticker, wrong, { size: wrong.size + 1 });
  sockets.cancel(ticker, phantom);
  files.replace('trades', session);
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
export function ingestRuns(scenario, evening) {
  const { history, evenings, symbols, minuteSymbols, isWholeMarket } = scenario;
  const sessions = sessionsTo(scenario, evening);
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

/** Up to the session before, as the evening's own goes on until 20:00. */
export function tickRuns(scenario, evening) {
  const range = { from: scenario.history.at(-2), to: sessionsTo(scenario, evening).at(-2) };
  return [
    ['trades', scenario.tickSymbols],
    ['quotes', scenario.tickSymbols.slice(1)],
  ].map(([kind, tickers]) => [
    'backfill',
    { symbols: tickers, timeframe: kind, ...range },
    { ticks: { kind, tickers, range } },
  ]);
}

/** The days of an underlying's contracts, the minutes of some named ones, and the evening's chains. */
export function optionRuns(scenario, evening, { market }) {
  const { history, evenings, optionSymbol, sandbox } = scenario;
  const range = { from: history.at(-2 - evening), to: sessionsTo(scenario, evening).at(-2) };
  const named = market.options
    .listed('SPX', history.at(-1))
    .filter((_, position) => position % 50 === 5)
    .map(({ symbol }) => symbol);
  const bars = (timeframe, subjects, more) => [
    'backfill',
    { symbols: subjects, timeframe, ...range, ...more },
    { optionBars: { timeframe, subjects, range } },
  ];
  const { chains } = evenings[evening];
  return [
    // By REST, Polygon takes a request for each of some 300 contracts.
    bars('1d', [optionSymbol], { options: true, ...(!sandbox.flatFiles && { source: 'alpaca' }) }),
    bars('1m', named),
    // A retry would wait for a real minute.
    ['optionChains', { symbols: chains, retries: 0 }, { chains }],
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
