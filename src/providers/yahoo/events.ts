import { z } from 'zod';
import type { CorporateAction } from '../../market/corporate-action.js';
import { type IsoDate, later, localDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { type ActionFormat, ActionList, positive } from '../action-list.js';
import type { ActionReply } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf } from '../rows.js';
import { type Chart, symbolError, timeOf } from './api.js';
import { unadjustPrice } from './unadjust.js';

export type Split = Pick<CorporateAction, 'exDate' | 'value'>;

const ratio = z
  .object({ numerator: positive, denominator: positive })
  .transform((r) => r.numerator / r.denominator);
const amount = z.object({ amount: positive }).transform((row) => row.amount);
const SPLIT: ActionFormat = {
  kind: 'split',
  dateField: 'exDate',
  value: z.object({ value: positive }).transform((row) => row.value),
};

/** The splits that the chart's prices reflect. Fails unless all are certain, since each changes every earlier price. */
export function splitsIn({ meta, events }: Chart, now: number): Split[] {
  const zone = meta.exchangeTimezoneName;
  const splits = new Map<IsoDate, number>();
  for (const row of events?.splits ?? []) {
    const time = timeOf(fieldsOf(row).date);
    const value = ratio.pipe(positive).safeParse(row).data;
    const exDate = time === undefined ? undefined : localDate(time, zone);
    if (exDate && exDate > localDate(now, zone)) continue;
    if (time === undefined || !exDate || !value || (splits.get(exDate) ?? value) !== value) {
      throw symbolError(
        `Yahoo lists an unreadable split of ${meta.symbol}, so its traded prices cannot be worked out: ` +
          `${JSON.stringify(row).slice(0, 200)}. Use another source.`,
      );
    }
    if (time > now) {
      const message = `${meta.symbol} splits today, and Yahoo's prices may or may not reflect it yet.`;
      throw new ProviderError('yahoo', 'unpublished', `${message} Try again after the open.`);
    }
    splits.set(exDate, value);
  }
  return [...splits].map(([exDate, value]) => ({ exDate, value }));
}

/** What Yahoo has divided the prices of a day by. */
export function splitFactor(splits: readonly Split[], date: IsoDate): number {
  let factor = 1;
  for (const { exDate, value } of splits) if (exDate > date) factor *= value;
  return factor;
}

/** How far the close fell on a day, in Yahoo's adjusted prices. NaN if the chart does not show. */
function priceDrop({ meta, timestamp, indicators }: Chart, date: IsoDate): number {
  const closes = indicators.quote[0]?.close ?? [];
  const day = timestamp.findIndex(
    (stamp) => localDate(timeOf(stamp) ?? 0, meta.exchangeTimezoneName) === date,
  );
  const [before, after] = [closes[day - 1], closes[day]];
  return typeof before === 'number' && typeof after === 'number' ? before - after : Number.NaN;
}

/**
 * Yahoo's dividend sometimes includes the same day's capital gain and sometimes does not, with no mark
 * either way. A smaller dividend cannot include it; otherwise the reading nearer the fall in price wins.
 */
function isInDividend(gain: number, dividend: number, drop: number): boolean {
  return dividend >= gain && !(drop > dividend + gain / 2);
}

/** The splits and cash distributions of a daily chart, from the range's start through today. */
export function actionsIn(
  ticker: string,
  chart: Chart | undefined,
  range: DateRange,
  now: number,
): ActionReply {
  const zone = chart?.meta.exchangeTimezoneName ?? 'UTC';
  const today = localDate(now, zone);
  const window = { from: range.from, to: later(range.to, today) };
  const list = new ActionList([ticker], { split: window, dividend: window }, today);
  if (!chart) return list.reply();

  const splits = splitsIn(chart, now);
  for (const split of splits) list.add(SPLIT, ticker, split);

  const dated = (row: unknown): { exDate: IsoDate | undefined; amount: unknown; currency: string | null } => {
    const { date, amount } = fieldsOf(row);
    const time = timeOf(date);
    return {
      exDate: time === undefined ? undefined : localDate(time, zone),
      amount,
      currency: chart.meta.currency,
    };
  };
  const dividends = (chart.events?.dividends ?? []).map(dated);
  const gains = (chart.events?.capitalGains ?? []).map(dated).filter(({ exDate, amount: gain }) => {
    const dividend = dividends.find((each) => each.exDate === exDate)?.amount;
    if (!exDate || typeof gain !== 'number' || typeof dividend !== 'number') return gain !== 0;
    return gain !== 0 && !isInDividend(gain, dividend, priceDrop(chart, exDate));
  });
  for (const row of [...dividends, ...gains]) {
    const factor = splitFactor(splits, row.exDate ?? today);
    const value = amount.transform((adjusted) => unadjustPrice(adjusted, factor));
    list.add({ kind: 'dividend', dateField: 'exDate', value }, ticker, row);
  }
  return list.reply();
}
