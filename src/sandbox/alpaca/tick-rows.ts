import { isOtc } from '../market/security.js';
import {
  CONDITIONS,
  millis,
  PLACES,
  type Quote,
  quotedSize,
  type Report,
  type SecurityDay,
  type Trade,
  tapeOf,
} from '../market/tick.js';

export interface TradeRecord extends Trade {
  readonly update?: 'canceled' | 'incorrect' | 'corrected';
}

/** A corrected trade stays, marked as incorrect, and its replacement follows under another id. */
export function tradeRecords(reports: readonly Report[]): TradeRecord[] {
  return reports.flatMap((report): TradeRecord[] => {
    if (!report.amendment) return [report];
    const { replacement } = report.amendment;
    if (!replacement) return [{ ...report, update: 'canceled' }];
    return [
      { ...report, update: 'incorrect' },
      { ...report, ...replacement, sequence: report.sequence + 1, update: 'corrected' },
    ];
  });
}

/** Sizes are whole, so a trade of under half a share is lost. */
export function tradesOnFeed(feed: string, day: SecurityDay, reports: readonly Report[]): Report[] {
  if (isOtc(day.security, day.session)) return [];
  return reports.filter(({ place, size }) => Math.round(size) > 0 && (feed !== 'iex' || place === 'IEX'));
}

/** IEX's feed has only its own orders. */
export function quotesOnFeed(feed: string, day: SecurityDay, quotes: readonly Quote[]): readonly Quote[] {
  if (isOtc(day.security, day.session)) return [];
  if (feed !== 'iex') return quotes;
  return quotes
    .filter(({ bid }) => bid?.place === 'IEX')
    .map((quote) => ({ ...quote, ask: quote.ask && { ...quote.ask, place: 'IEX' } }));
}

/** All but the time, which REST and the socket write differently. */
export function tradeFields(day: SecurityDay, { id, place, price, size, conditions, update }: TradeRecord) {
  const z = tapeLetter(day);
  const letters = conditions.map((each) => CONDITIONS[each][z === 'C' ? 'utp' : 'cta']);
  return {
    // A regular sale is a condition of its own, and on the NYSE's tapes its letter is a space.
    c: [z === 'C' ? '@' : ' ', ...letters],
    i: id,
    p: price,
    s: Math.round(size),
    x: PLACES[place].letter,
    z,
    ...(update && { u: update }),
  };
}

/** A side without an order has a price of zero, and a space for its exchange. */
export function quoteFields(day: SecurityDay, { bid, ask }: Quote) {
  return {
    ap: ask?.price ?? 0,
    as: quotedSize(ask, day.session),
    ax: ask ? PLACES[ask.place].letter : ' ',
    bp: bid?.price ?? 0,
    bs: quotedSize(bid, day.session),
    bx: bid ? PLACES[bid.place].letter : ' ',
    c: [bid && ask ? 'R' : 'Y'],
    z: tapeLetter(day),
  };
}

/** RFC 3339, without the zeros that would end its fraction. */
export function timeText(time: bigint): string {
  const fraction = `.${String(time % 1_000_000_000n).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return `${new Date(millis(time)).toISOString().slice(0, 19)}${fraction}Z`;
}

function tapeLetter(day: SecurityDay): string {
  return 'ABC'.charAt(tapeOf(day) - 1);
}
