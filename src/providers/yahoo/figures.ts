import type { Figure, Period, Statement } from '../../market/company.js';
import { isIsoDate } from '../../market/dates.js';
import type { Statements } from '../company-source.js';
import { list, number, text } from './fields.js';

/** `TotalRevenue` is `totalRevenue`, as in the SDK, and `EBITDA` stays. */
function itemName(name: string): string {
  return name.replace(/^[A-Z](?=[a-z])/, (initial) => initial.toLowerCase());
}

/** @param homes The statement of each series that was asked for. */
export function figuresIn(
  series: unknown[],
  period: Period,
  homes: ReadonlyMap<string, Statement>,
): Statements {
  const figures = new Map<string, Figure>();
  let unreadable = 0;
  for (const [name, points] of list(series).flatMap((each) => Object.entries(each))) {
    const statement = homes.get(name);
    if (!statement) continue;
    if (points !== null && !Array.isArray(points)) unreadable += 1;
    const item = itemName(name.slice(period.length));
    for (const { asOfDate, reportedValue, currencyCode } of list(points)) {
      const [periodEnd, value] = [text(asOfDate), number(reportedValue)];
      if (periodEnd && isIsoDate(periodEnd) && periodEnd >= '1900' && value !== null) {
        figures.set(name + periodEnd, {
          statement,
          period,
          periodEnd,
          item,
          value,
          currency: text(currencyCode),
        });
      } else {
        unreadable += 1;
      }
    }
  }
  return { figures: [...figures.values()], unreadable };
}
