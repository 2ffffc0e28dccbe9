// How the command and the dashboard arrange company data. The browser loads this too.
import type { Cell } from '../base/csv.js';

export type Line = Readonly<Record<string, Cell>>;

/** The main items. They come first in their section, in this order, and an overview shows only them. */
const HEADLINES = `
  longName quoteType exchangeName sector industry family categoryName country fullTimeEmployees website
  marketCap regularMarketPrice enterpriseValue sharesOutstanding trailingPE forwardPE trailingEps dividendYield beta
  totalEsg environmentScore socialScore governanceScore
  totalRevenue grossProfit operatingIncome EBITDA netIncome dilutedEPS
  totalAssets totalLiabilitiesNetMinorityInterest stockholdersEquity cashAndCashEquivalents totalDebt
  operatingCashFlow capitalExpenditure freeCashFlow`
  .trim()
  .split(/\s+/);

function rankOf({ item }: Line): number {
  const rank = HEADLINES.indexOf(String(item));
  return rank < 0 ? HEADLINES.length : rank;
}

export function isHeadline(row: Line): boolean {
  return rankOf(row) < HEADLINES.length;
}

export function headlinesFirst(rows: readonly Line[]): Line[] {
  return rows.toSorted((a, b) => rankOf(a) - rankOf(b));
}

/** A statement with a column for each of the latest periods, named by its end, and a line for each item and currency. */
export function byPeriod(rows: readonly Line[], periods: number): { ends: string[]; lines: Line[] } {
  const ends = [...new Set(rows.map(({ periodEnd }) => String(periodEnd)))]
    .sort()
    .reverse()
    .slice(0, periods);
  const lines = new Map<string, Line>();
  for (const { item, currency, periodEnd, value } of rows) {
    const [key, end] = [`${item} ${currency}`, String(periodEnd)];
    if (ends.includes(end)) lines.set(key, { ...lines.get(key), item, currency, [end]: value });
  }
  return { ends, lines: [...lines.values()] };
}
