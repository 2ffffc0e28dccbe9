// Made-up histories of corporate events, and each source's way of telling them.
import fc from 'fast-check';
import { NyseCalendar } from '../../../src/market/calendar.js';
import type { Report } from '../../../src/market/corporate-action.js';
import { ALL_TIME } from '../../../src/market/ranges.js';

const SESSIONS = new NyseCalendar().sessions({ from: '2024-01-02', to: '2024-12-31' });
const RENAMED_AT = 190;
const INSTRUMENT = {
  currency: 'USD',
  calendar: 'XNYS',
  tickers: [
    { ticker: 'OLD', from: ALL_TIME.from, to: SESSIONS[RENAMED_AT - 1] },
    { ticker: 'NEW', from: SESSIONS[RENAMED_AT], to: ALL_TIME.to },
  ],
} as const;

export const SOURCES = ['polygon', 'alpaca', 'yahoo'];

const between = (min: number, max: number) =>
  fc.noBias(fc.integer({ min: 0, max: 1e6 })).map((step) => min + ((max - min) * step) / 1e6);
const sometimes = <T>(value: fc.Arbitrary<T>, oneIn: number) =>
  fc.noBias(
    fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value }),
  );
const oneOf = <T>(...values: T[]) => fc.noBias(fc.constantFrom(...values));

/** Cash and spin-offs are shares of the price. */
const happening = fc.record({
  regular: sometimes(between(0.001, 0.015), 2),
  special: sometimes(between(0.01, 0.15), 8),
  gain: sometimes(between(0.005, 0.08), 10),
  shares: sometimes(oneOf(2, 3, 1.5, 10, 1 / 3, 1 / 15, 1 / 190, 1.05, 1.0625, 1.04113), 5),
  spinOff: sometimes(between(0.02, 0.5), 6),
  /** Each quirk strikes one source, or none. */
  quirks: fc.record({
    repeated: sometimes(oneOf(...SOURCES), 3),
    rounded: sometimes(oneOf(...SOURCES), 3),
    otherTicker: sometimes(oneOf(...SOURCES), 4),
    oneForOne: sometimes(oneOf(...SOURCES), 8),
  }),
  /** Two sources that are wrong in the same way would outvote the truth, so only one is about the date. */
  dating: sometimes(fc.tuple(oneOf(...SOURCES), oneOf('shifted', 'shifted', 'repeatedLater', 'omitted')), 3),
  shift: oneOf(-2, -1, 1, 2),
  polygonSpinOffAs: oneOf('nothing', 'nothing', 'split', 'stock_dividend', 'special'),
  isRateWhole: oneOf(true, false),
  isGainInDividend: oneOf(true, false),
  isChildPerOldShare: oneOf(true, false),
});

export const history = fc.record({
  happenings: fc.array(happening, { minLength: 6, maxLength: 6 }),
  price: between(5, 400),
  volatility: between(0.006, 0.025),
  noise: fc.noBias(fc.integer({ min: 1, max: 2 ** 31 - 2 })),
});

type History = typeof history extends fc.Arbitrary<infer T> ? T : never;
type Happening = History['happenings'][number];

const round = (value: number, decimals: number) => Number(value.toFixed(decimals));

function normals(seed: number) {
  let state = seed;
  const uniform = () => {
    state = (state * 48_271) % (2 ** 31 - 1);
    return state / (2 ** 31 - 1);
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  // One day in fifty has news.
  return () => normal() * (uniform() < 0.02 ? 4 : 1);
}

interface Truth extends Happening {
  at: number;
  cash: { type: Report['type']; value: number }[];
  /** What earlier prices are divided by for the spin-off, and what the child is worth for each new share. */
  ratio: number;
  worth: number;
  factor: number;
}

function trade({ happenings, price, volatility, noise }: History) {
  const draw = normals(noise);
  const truths: Truth[] = [];
  let close = price;
  const bars = SESSIONS.map((date, at) => {
    const due = at % 40 === 25 ? happenings[Math.floor(at / 40)] : undefined;
    let expected = close;
    if (due) {
      const before = close / (due.shares ?? 1);
      const cash = (
        [
          ['recurring', due.regular],
          ['special', due.special],
          ['long_term_gain', due.gain],
        ] as const
      ).flatMap(([type, share]) => (share ? [{ type, value: Number((share * before).toPrecision(6)) }] : []));
      const ratio = 1 / (1 - (due.spinOff ?? 0));
      expected = cash.reduce((left, { value }) => left - value, before) / ratio;
      truths.push({ ...due, at, cash, ratio, worth: expected * (ratio - 1), factor: expected / close });
    }
    const open = expected * Math.exp(0.45 * volatility * draw());
    close = open * Math.exp(0.9 * volatility * draw());
    return { date, open, close };
  });
  return { bars, truths };
}

type Row = Omit<Report, 'source' | 'exDate' | 'currency'>;

function polygonRows({ cash, shares, spinOff, ratio, worth, polygonSpinOffAs }: Truth): Row[] {
  const as = !spinOff ? 'nothing' : polygonSpinOffAs;
  const rows: Row[] = cash.map(({ type, value }) => ({
    kind: 'dividend',
    type: type === 'long_term_gain' ? 'irregular' : type,
    value,
  }));
  if (shares)
    rows.push({ kind: 'split', type: shares > 1 && shares < 1.1 ? 'stock_dividend' : null, value: shares });
  if (as === 'split' || as === 'stock_dividend')
    rows.push({ kind: 'split', type: as === 'split' ? 'forward_split' : as, value: round(ratio, 4) });
  if (as === 'special') rows.push({ kind: 'dividend', type: 'special', value: Number(worth.toPrecision(6)) });
  return rows;
}

function alpacaRows(truth: Truth, bars: { date: string; close: number }[]): Row[] {
  const { at, cash, shares, spinOff, ratio, isRateWhole, isChildPerOldShare } = truth;
  const rows: Row[] = cash.map((each) => ({ kind: 'dividend', ...each }));
  if (shares && shares > 1 && shares < 1.1)
    rows.push({
      kind: 'split',
      type: 'stock_dividend_rate',
      value: isRateWhole ? shares : round(shares - 1, 8),
    });
  else if (shares) rows.push({ kind: 'split', value: shares });
  if (!spinOff) return rows;
  // The child moves by itself, half a percent a day against its parent.
  const relatedCloses = bars
    .slice(at, at + 5)
    .map(({ date, close }, days) => ({ date, close: 4 * close * (ratio - 1) * 1.005 ** days }));
  const value = 0.25 * (isChildPerOldShare ? (shares ?? 1) : 1);
  return [...rows, { kind: 'spin_off', related: 'KID', value, relatedCloses }];
}

function yahooRows({ cash, shares = 1, ratio, isGainInDividend }: Truth): Row[] {
  const gain = cash.find(({ type }) => type === 'long_term_gain')?.value ?? 0;
  const dividend = cash.reduce((sum, { value }) => sum + value, 0) - (isGainInDividend ? 0 : gain);
  const rows: Row[] = [
    { kind: 'dividend', value: Number(dividend.toPrecision(6)) },
    { kind: 'dividend', type: 'capital_gain', value: gain },
    { kind: 'split', value: ratio === 1 ? shares : Number((shares * ratio).toPrecision(5)) },
  ];
  return rows.filter(({ kind, value }) => (kind === 'split' ? value !== 1 : value > 1e-9));
}

/** To a tenth of a cent, or to four decimals of a ratio, where that is still a rounding. */
function rounded(row: Row): Row {
  const value = round(row.value, row.kind === 'dividend' ? 3 : 4);
  return row.kind !== 'spin_off' && Math.abs(value / row.value - 1) < 0.01 ? { ...row, value } : row;
}

function reportsOf(
  source: string,
  sources: string[],
  truth: Truth,
  bars: { date: string; close: number }[],
): Report[] {
  const { at, dating, shift, factor } = truth;
  const quirks: Record<string, string | undefined> = {
    ...truth.quirks,
    ...(dating && { [dating[1]]: dating[0] }),
  };
  const has = (quirk: string) => quirks[quirk] === source;
  const shared = sources.filter(
    (other) => other !== source && other !== quirks.omitted && other !== quirks.shifted,
  );
  const isTold = (other: string) =>
    other !== 'polygon' || !truth.spinOff || truth.polygonSpinOffAs !== 'nothing';
  // What no other source tells in full, and no price shows, nobody could put right.
  const isWitnessed = shared.some(isTold);
  if (has('omitted') && isWitnessed && !truth.spinOff) return [];
  const exact =
    source === 'polygon'
      ? polygonRows(truth)
      : source === 'alpaca'
        ? alpacaRows(truth, bars)
        : yahooRows(truth);
  const isShifted =
    has('shifted') && (isWitnessed || (Math.abs(Math.log(factor)) > 0.2 && truth.cash.length === 0));
  const day = at + (isShifted ? shift : 0);
  const dated = (row: Row, on: number): Report => ({
    ...row,
    source,
    exDate: SESSIONS[on] ?? '',
    currency: row.kind === 'dividend' && source !== 'alpaca' ? 'USD' : null,
    ticker: source === 'yahoo' ? null : on >= RENAMED_AT !== has('otherTicker') ? 'NEW' : 'OLD',
  });
  // A rounding that is the only figure there is, and moves the price by over a hundredth of a percent, is no quirk but a loss.
  const mayRound = (row: Row) =>
    isWitnessed ||
    Math.abs(rounded(row).value - row.value) <
      1e-4 * (row.kind === 'dividend' ? (bars[at]?.close ?? 0) : row.value);
  const rows = exact.map((row) => (has('rounded') && mayRound(row) ? rounded(row) : row));
  return [
    ...rows.map((row) => dated(row, day)),
    ...(has('repeated') ? exact.map((row) => dated(rounded(row), day)) : []),
    ...(has('repeatedLater') ? rows.map((row) => dated(row, day + 1)) : []),
    ...(has('oneForOne') ? [dated({ kind: 'split', value: 1 }, day - 1)] : []),
  ];
}

/** What the resolver is given, and the factor that each bar should get. */
export function tell(made: History, sources: string[]) {
  // Polygon alone cannot show a small spin-off: nothing tells that from a day's news.
  const isUnseen = ({ spinOff, polygonSpinOffAs }: Happening) =>
    sources.join() === 'polygon' && polygonSpinOffAs === 'nothing' && (spinOff ?? 1) < 0.2;
  const happenings = made.happenings.map((each) => (isUnseen(each) ? { ...each, spinOff: undefined } : each));
  const { bars, truths } = trade({ ...made, happenings });
  return {
    evidence: {
      instrument: INSTRUMENT,
      bars: bars.map((bar) => ({ ...bar, source: sources[0] ?? '' })),
      reports: sources.flatMap((source) =>
        truths.flatMap((truth) => reportsOf(source, sources, truth, bars)),
      ),
      answered: new Map(sources.map((source) => [source, [ALL_TIME]])),
    },
    factors: bars.map((_, at) =>
      truths.reduce((product, each) => (at < each.at ? product * each.factor : product), 1),
    ),
  };
}
