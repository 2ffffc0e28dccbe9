import type { NyseCalendar } from './calendar.js';
import { addDays, type IsoDate, weekday } from './dates.js';
import type { Instrument } from './instrument.js';
import { type Interval, periodStart } from './interval.js';

/** Whether a day should have a bar. */
export type TradingDays = (date: IsoDate) => boolean;

const CRYPTO_PAIR = /^[A-Z0-9]+-[A-Z]{3,4}$/;

const everyDay: TradingDays = () => true;
const weekdays: TradingDays = (date) => weekday(date) % 6 !== 0;
const sessionsOf = new WeakMap<NyseCalendar, TradingDays>();

/**
 * Instruments of one market get the same function, so that what follows from it can be worked out once.
 * Other markets' holidays are not known, so they pass for missing days, which errs on the safe side.
 */
export function tradingDays(
  { symbol, calendar }: Pick<Instrument, 'symbol' | 'calendar'>,
  nyse: NyseCalendar,
): TradingDays {
  if (calendar !== 'XNYS') return CRYPTO_PAIR.test(symbol) ? everyDay : weekdays;
  const sessions = sessionsOf.get(nyse) ?? ((date: IsoDate): boolean => nyse.isSession(date));
  sessionsOf.set(nyse, sessions);
  return sessions;
}

/** Whether a whole session, or a whole week or month for such bars, lies between the dates of two bars. */
export function skipsPeriod(trades: TradingDays, interval: Interval, from: IsoDate, to: IsoDate): boolean {
  const [first, last] = [periodStart(interval, from), periodStart(interval, to)];
  for (let date = addDays(from, 1); date < last; date = addDays(date, 1))
    if (periodStart(interval, date) !== first && trades(date)) return true;
  return false;
}
