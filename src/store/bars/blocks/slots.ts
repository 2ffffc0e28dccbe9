import { sql } from 'kysely';
import { HOUR_MS } from '../../../market/dates.js';
import type { Timeframe } from '../../../market/timeframe.js';
import { integers } from '../../arrays.js';
import type { Db } from '../../database.js';

/**
 * The slots that new blocks use, without which SQL would not see their bars. They are entered a whole month of days
 * or a whole hour of minutes at a time, so that one lookup tells whether that has been done.
 */
export class NeededSlots {
  /** By period, the first and the last hour since 1970. */
  readonly #hours = new Map<number, [number, number]>();

  constructor(private readonly timeframe: Timeframe) {}

  add(period: number, firstTime: number, lastTime: number): void {
    const first = Math.floor(firstTime / HOUR_MS);
    const last = Math.floor(lastTime / HOUR_MS);
    const hours = this.#hours.get(period);
    if (!hours) this.#hours.set(period, [first, last]);
    else if (first < hours[0] || last > hours[1])
      this.#hours.set(period, [Math.min(first, hours[0]), Math.max(last, hours[1])]);
  }

  /** In order, so that two writers cannot deadlock. */
  async insert(db: Db): Promise<void> {
    if (this.#hours.size === 0) return;
    const periods = integers([...this.#hours.keys()]);
    if (this.timeframe === '1d') {
      await sql`
        insert into daily_slots (session, period, slot)
        select period + n, period, day + n
        from unnest(${periods}) day, lateral (select date '1970-01-01' + day as period) p, generate_series(0, 30) n
        where not exists (select from daily_slots where session = p.period) and period + n < period + interval '1 month'
        order by 1 on conflict do nothing`.execute(db);
      return;
    }
    const hours = [...this.#hours.values()];
    await sql`
      insert into minute_slots (session, slot, time)
      select session, minute, to_timestamp(60::float8 * minute)
      from (
        select date '1970-01-01' + day as session, hour
        from unnest(${periods}, ${integers(hours.map(([first]) => first))}, ${integers(hours.map(([, last]) => last))})
               needed (day, first_hour, last_hour),
             generate_series(first_hour, last_hour) hour
        where (select true from minute_slots where session = date '1970-01-01' + day and slot = 60 * hour) is null
      ) new, generate_series(60 * hour, 60 * hour + 59) minute
      order by 1, 2 on conflict do nothing`.execute(db);
  }
}
