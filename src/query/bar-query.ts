import { z } from 'zod';
import { fields, isoDate, oneOf, parseInput, requireOrder } from '../base/input.js';
import { ADJUSTMENTS } from '../market/adjust.js';
import { DAY_MS, isIsoDate } from '../market/dates.js';
import { INTERVALS } from '../market/resample.js';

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

const barQuery = fields({
  from: isoDate.optional(),
  to: isoDate.optional(),
  timeframe: oneOf(INTERVALS).default('1d'),
  hours: oneOf(['extended', 'regular']).default('extended'),
  adjust: oneOf(ADJUSTMENTS).default('split'),
  source: z.string('must be given once').toLowerCase().optional(),
  asOf: pointInTime.optional(),
});

export type BarQuery = z.output<typeof barQuery>;

export function parseBarQuery(input: unknown): BarQuery {
  const query = parseInput(barQuery, input);
  requireOrder(query.from, query.to);
  return query;
}
