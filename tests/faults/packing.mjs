// Keeps giving the packBars workflow work, so that it runs beside the loads and is struck by the same faults.
import { LOCKS } from '../../dist/src/store/database.js';

/** Turns some series' blocks back into rows as 0.1.0 kept them, with a partition for each month where it can. */
export const unpackSome = (share) => `
  do $$
    declare
      name text;
      month date;
    begin
      perform pg_advisory_xact_lock(${LOCKS.registry}, 0);
      foreach name in array array['daily', 'minute'] loop
        for month in execute format('select distinct date_trunc(''month'', period)::date from %s_blocks', name) loop
          begin
            set local lock_timeout = '100ms';
            execute format('create table %I partition of %s_rows for values from (%L) to (%L)',
              name || to_char(month, '"_bars_"YYYY_MM'), name, month, (month + interval '1 month')::date);
          exception when duplicate_table or check_violation or lock_not_available or deadlock_detected then null;
          end;
        end loop;
        set local lock_timeout = 0;
        execute format(
          'with gone as (delete from %1$s_blocks where series_id %% 3 <> ${share})
           insert into %1$s_rows select * from %1$s_bars where series_id %% 3 <> ${share} on conflict do nothing', name);
      end loop;
    exception when deadlock_detected then null;
    end $$`;

/** After a last run in the calm: each bar is there once, in a block, and the tables of rows have gone. */
export async function auditPacking({ sql, runs }) {
  const [left] = await sql(`
    select (select count(*) from daily_rows) + (select count(*) from minute_rows where session < (select max(session) - 1 from daily_bars)) as "rows are left",
           (select count(*) from pg_class where relname ~ '^(daily|minute)_bars_\\d{4}_\\d\\d$') as "tables of 0.1.0 are left",
           (select count(*) - count(distinct (series_id, session)) from daily_bars) as "daily bars are there twice",
           (select count(*) - count(distinct (series_id, time)) from minute_bars) as "minute bars are there twice",
           (select coalesce(sum(bit_count(slots)), 0) from daily_blocks) + (select count(*) from daily_rows)
             - (select count(*) from daily_bars) as "daily bars are hidden from SQL",
           (select coalesce(sum(bit_count(slots)), 0) from minute_blocks) + (select count(*) from minute_rows)
             - (select count(*) from minute_bars) as "minute bars are hidden from SQL"`);
  const packings = runs.all.filter(({ type }) => type === 'packBars');
  return [
    ...Object.entries(left).flatMap(([what, number]) => (Number(number) === 0 ? [] : `${number} ${what}`)),
    ...(packings.some(({ result }) => result?.bars > 0) ? [] : ['No run had anything to pack']),
    ...packings.flatMap(({ id, failure }) => (failure ? `${id} failed: ${failure}` : [])),
  ];
}
