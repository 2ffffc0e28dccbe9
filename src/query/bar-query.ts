import { z } from 'zod';
import { present, UsageError } from '../base/errors.js';
import { fields, isoDate, oneOf, parseInput, requireOrder, yesOrNo } from '../base/input.js';
import { ADJUSTMENTS } from '../market/adjust.js';
import { DAY_MS, isIsoDate } from '../market/dates.js';
import { type Indicator, MAX_PERIOD, parseIndicator } from '../market/indicators/index.js';
import { INTERVAL_CHOICES, isInterval } from '../market/interval.js';

const TIME_ERROR = 'must be a time with its zone, such as 2025-03-03T21:00:00Z, or a date';

/** A bare date is the end of that day in UTC. A time with no zone is refused, not guessed at. */
export const pointInTime = z
  .string(TIME_ERROR)
  .transform((text) => {
    if (isIsoDate(text)) return new Date(Date.parse(text) + DAY_MS - 1);
    const [, date = '', clock, zone = ''] =
      /^(.{10})[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)$/.exec(text) ?? [];
    return new Date(
      isIsoDate(date) ? `${date}T${clock}${zone.length === 3 ? `${zone}:00` : zone}` : Number.NaN,
    );
  })
  .pipe(z.date(TIME_ERROR));

const INDICATOR_ERROR = `takes sma:20, ema:50, rsi:14, macd, atr:14, vwap, return, relative-volume, vendor-vwap and trades, with periods from 2 to ${MAX_PERIOD}`;
const MAX_INDICATORS = 30;

/** A list, or a text with commas. */
const indicatorList = z
  .union([z.string(), z.array(z.string())], INDICATOR_ERROR)
  .transform((given) => [
    ...new Set(
      [given]
        .flat()
        .flatMap((text) => text.toLowerCase().split(','))
        .map((text) => text.trim()),
    ),
  ])
  .superRefine((texts, context) => {
    for (const input of texts.filter((text) => !parseIndicator(text)))
      context.addIssue({ code: 'custom', message: INDICATOR_ERROR, input });
  })
  .refine((texts) => texts.length <= MAX_INDICATORS, `takes at most ${MAX_INDICATORS} indicators`);

const INTERVAL_ERROR = `must be ${INTERVAL_CHOICES}`;

export const interval = z.string(INTERVAL_ERROR).refine(isInterval, INTERVAL_ERROR);

export const barQuery = fields({
  from: isoDate.optional(),
  to: isoDate.optional(),
  timeframe: interval.default('1d'),
  /** Builds the bars from stored trades, although there may be stored bars. */
  fromTrades: yesOrNo.optional(),
  hours: oneOf(['extended', 'regular']).default('extended'),
  adjust: oneOf(ADJUSTMENTS).default('split'),
  source: z.string('must be given once').toLowerCase().optional(),
  asOf: pointInTime.optional(),
  with: indicatorList.optional(),
});

export type BarQuery = z.output<typeof barQuery>;

/** What no one field can tell. */
export function requireCoherent(query: BarQuery): void {
  requireOrder(query.from, query.to);
  if (query.adjust === 'raw' && indicatorsOf(query).some((indicator) => !('field' in indicator)))
    throw new UsageError(
      'Indicators need adjusted prices, or a split would pass for a move. Use adjust "split" or "all".',
    );
}

export function parseBarQuery(input: unknown): BarQuery {
  const query = parseInput(barQuery, input);
  requireCoherent(query);
  return query;
}

export function indicatorsOf(query: BarQuery): Indicator[] {
  return (query.with ?? []).map((text) => present(parseIndicator(text)));
}
