import { PERIODS } from '../../market/company.js';
import type { IsoDate } from '../../market/dates.js';
import type { Request } from '../api.js';
import type { Fault } from '../faults.js';
import { listParam } from '../params.js';
import { lookUp } from './look-up.js';
import { accountingUnit, hasStatements, periodEnds, statementsOf } from './statements.js';
import { formatted, seconds } from './units.js';

interface Point {
  readonly asOfDate: IsoDate;
  readonly periodType: string;
  readonly currencyCode: string;
  reportedValue: { raw: number; fmt: string };
}

/** Every series that is asked for is answered, most with no data. An unknown symbol is no error. */
export function timeseries(request: Request): unknown {
  const { url, captures, today, empty } = request;
  const security = lookUp(request);
  const series = new Map<string, Point[]>();
  for (const period of PERIODS) {
    if (empty || !security || !hasStatements(security)) break;
    const periodType = period === 'annual' ? '12M' : '3M';
    const currencyCode = accountingUnit(security).currency;
    for (const asOfDate of periodEnds(period, today)) {
      for (const [item, value] of Object.entries(statementsOf(security, period, asOfDate))) {
        const point = { asOfDate, periodType, currencyCode, reportedValue: formatted(value) };
        series.set(period + item, [...(series.get(period + item) ?? []), point]);
      }
    }
  }
  const result = (listParam(url.searchParams, 'type') ?? []).map((type) => ({
    meta: { symbol: captures, type: [type] },
    timestamp: series.get(type)?.map(({ asOfDate }) => seconds(Date.parse(asOfDate))),
    [type]: series.get(type),
  }));
  return { timeseries: { result, error: null } };
}

/** A fault that restates one figure, such as `annualTotalRevenue`, until it is lifted. */
export function restatement(symbol: string, series: string, periodEnd: IsoDate, value: number): Fault {
  return {
    provider: 'yahoo',
    path: new RegExp(`/timeseries/${symbol.replaceAll('.', '\\.')}\\?`),
    kind: 'rewrite',
    rewrite(body: { timeseries: { result: Record<string, Point[] | undefined>[] } }): void {
      for (const point of body.timeseries.result.flatMap((each) => each[series] ?? [])) {
        if (point.asOfDate === periodEnd) point.reportedValue = formatted(value);
      }
    },
  };
}
