import { fieldsOf } from '../rows.js';
import type { Modules } from './company-api.js';
import { text } from './fields.js';

/** A price in pence or cents goes with a market cap in pounds, rand or shekels. */
const WHOLE_UNITS: Readonly<Record<string, string>> = { GBp: 'GBP', ZAc: 'ZAR', ILA: 'ILS' };

const AS_QUOTED =
  /^(regularMarketPrice|navPrice|target\w+Price|(fiftyTwoWeek|allTime)(Low|High)|\w+DayAverage)$/;
const OF_THE_LISTING = /^(marketCap|totalAssets|dividendRate|trailingEps)$/;
const OF_THE_ACCOUNTS =
  /^(total(Cash|CashPerShare|Debt|Revenue)|ebitda|revenuePerShare|grossProfits|\w+Cashflow|netIncomeToCommon)$/;
/** For a company that reports in another currency than it trades in, these may be in either. */
const OF_EITHER = /^(enterpriseValue|bookValue|forwardEps|trailingAnnualDividendRate|lastDividendValue)$/;

/** The currency of each statistic. Yahoo names two for the whole reply, and leaves the rest to be known. */
export function currenciesIn({
  price,
  summaryDetail,
  financialData,
}: Modules): (item: string) => string | null {
  const quoted = text(fieldsOf(price).currency) ?? text(fieldsOf(summaryDetail).currency);
  const listing = quoted && (WHOLE_UNITS[quoted] ?? quoted);
  const accounts = text(fieldsOf(financialData).financialCurrency);
  return (item) => {
    if (AS_QUOTED.test(item)) return quoted;
    if (OF_THE_LISTING.test(item)) return listing;
    if (OF_THE_ACCOUNTS.test(item)) return accounts;
    return OF_EITHER.test(item) && quoted === accounts ? accounts : null;
  };
}
