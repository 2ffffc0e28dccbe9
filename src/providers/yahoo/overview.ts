import type { Report, ReportRow, ReportSection } from '../../market/company.js';
import type { Overview } from '../company-source.js';
import { append, fieldsOf } from '../rows.js';
import type { Modules } from './company-api.js';
import { currenciesIn } from './currencies.js';
import { date, instant, list, number, scalar, text } from './fields.js';

export const ESG_MODULE = 'esgScores';

/** A module whose plain fields become a section's items: `only` these, or all `but` these. */
interface ItemSource {
  readonly section: ReportSection;
  readonly module: string;
  readonly only?: RegExp;
  readonly but?: RegExp;
}

// Left out are the quote of the moment, and what another module says too.
const ITEM_SOURCES: readonly ItemSource[] = [
  { section: 'profile', module: 'price', only: /^(longName|shortName|quoteType|exchangeName|currency)$/ },
  { section: 'profile', module: 'assetProfile', but: /(Key|Disp)$/ },
  { section: 'profile', module: 'fundProfile', only: /^(family|categoryName|legalType)$/ },
  { section: 'statistics', module: 'price', only: /^(marketCap|regularMarketPrice)$/ },
  {
    section: 'statistics',
    module: 'summaryDetail',
    but: /^(regularMarket|bid|ask|day(Low|High)|(open|previousClose|volume|marketCap|currency|tradeable|startDate)$)/,
  },
  {
    section: 'statistics',
    module: 'defaultKeyStatistics',
    but: /^(beta|forwardPE|profitMargins|totalAssets|yield|ytdReturn|category|fundFamily|legalType)$/,
  },
  { section: 'statistics', module: 'financialData', but: /^currentPrice$/ },
  { section: 'statistics', module: 'majorHoldersBreakdown' },
  { section: 'esg', module: ESG_MODULE },
];

export const MODULES = [
  ...new Set(ITEM_SOURCES.map(({ module }) => module).filter((module) => module !== ESG_MODULE)),
  'institutionOwnership',
  'recommendationTrend',
  'upgradeDowngradeHistory',
];

const NOISE = /^(maxAge|priceHint)$/;
const DATES = /Date$|^date|FiscalYearEnd$|^mostRecentQuarter$/;
const WITHOUT_STATEMENTS = /^(ETF|MUTUALFUND|MONEYMARKET|CRYPTOCURRENCY|CURRENCY|INDEX|FUTURE|OPTION)$/;

/** Sorted, so that the same fields in another order are no change. */
function itemsOf(modules: Modules, { section, module, only, but }: ItemSource): Report {
  const currencyOf = currenciesIn(modules);
  const fields = typeof modules[module] === 'object' ? fieldsOf(modules[module]) : {};
  const rows = Object.keys(fields)
    .filter(
      (item) => /^\w+$/.test(item) && !NOISE.test(item) && !but?.test(item) && (only?.test(item) ?? true),
    )
    .sort()
    .map((item) => ({
      item,
      value: (DATES.test(item) ? date(fields[item]) : null) ?? scalar(fields[item]),
      currency: currencyOf(item),
    }));
  return { section, part: module, rows: rows.filter(({ value }) => value !== null) };
}

function officers({ assetProfile }: Modules): Report {
  const rows = list(fieldsOf(assetProfile).companyOfficers).map((officer) => ({
    name: text(officer.name),
    title: text(officer.title),
    yearBorn: number(officer.yearBorn),
    fiscalYear: number(officer.fiscalYear),
    totalPay: number(officer.totalPay),
  }));
  return { section: 'officers', part: '', rows: rows.filter(({ name }) => name) };
}

function holders(modules: Modules): Report {
  const currency = currenciesIn(modules)('regularMarketPrice');
  const rows = list(fieldsOf(modules.institutionOwnership).ownershipList).map((holding) => ({
    holder: text(holding.organization),
    reportDate: date(holding.reportDate),
    shares: number(holding.position),
    fractionHeld: number(holding.pctHeld),
    value: number(holding.value),
    currency,
  }));
  return { section: 'holders', part: '', rows: rows.filter(({ holder }) => holder) };
}

function recommendations({ recommendationTrend }: Modules): Report {
  const rows = list(fieldsOf(recommendationTrend).trend).map((votes) => ({
    month: text(votes.period),
    strongBuy: number(votes.strongBuy),
    buy: number(votes.buy),
    hold: number(votes.hold),
    sell: number(votes.sell),
    strongSell: number(votes.strongSell),
  }));
  return { section: 'recommendations', part: '', rows: rows.filter(({ month }) => month) };
}

/** Each is a part of its own, so that a new one adds a row and an old one outlives Yahoo's list. */
function ratings({ upgradeDowngradeHistory }: Modules): Report[] {
  const parts = new Map<string, ReportRow[]>();
  for (const rating of list(fieldsOf(upgradeDowngradeHistory).history)) {
    const [time, firm] = [instant(rating.epochGradeDate), text(rating.firm)];
    if (!time || !firm) continue;
    const grades = { fromGrade: text(rating.fromGrade), toGrade: text(rating.toGrade) };
    append(parts, `${time} ${firm.slice(0, 100)}`, { time, firm, action: text(rating.action), ...grades });
  }
  return [...parts].map(([part, rows]) => ({ section: 'ratings', part, rows }));
}

export function overviewOf(modules: Modules): Overview {
  const price = fieldsOf(modules.price);
  const reports = [
    ...ITEM_SOURCES.map((source) => itemsOf(modules, source)),
    officers(modules),
    holders(modules),
    recommendations(modules),
    ...ratings(modules),
  ];
  return {
    reports: reports.filter(({ rows }) => rows.length > 0),
    facts: {
      name: text(price.longName) ?? text(price.shortName) ?? undefined,
      sector: text(fieldsOf(modules.assetProfile).sector) ?? undefined,
      marketCap: number(price.marketCap) ?? undefined,
    },
    mayHaveStatements: !WITHOUT_STATEMENTS.test(text(price.quoteType) ?? ''),
  };
}
