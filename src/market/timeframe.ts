export const TIMEFRAMES = ['1d', '1m'] as const;

/** The bar sizes that are fetched and stored. */
export type Timeframe = (typeof TIMEFRAMES)[number];

/** The most bars that one symbol has in a US session, which runs from 04:00 to 20:00. */
export const BARS_PER_SESSION: Record<Timeframe, number> = { '1d': 1, '1m': 960 };
