import {
  CONDITIONS,
  inTapeOrder,
  PLACES,
  type Quote,
  quotedSize,
  type Report,
  type SecurityDay,
  type Trade,
  tapeOf,
} from '../market/tick.js';

/** The tape's correction indicators. */
const CORRECTED = 1;
const CANCELLED = 8;
const CANCEL_RECORD = 10;
const CORRECTION_RECORD = 12;

const NASDAQ_CARTERET = 202;
const REGULAR_TWO_SIDED = 1;
const REGULAR_ONE_SIDED = 2;
const NO_RETAIL_INTEREST = 604;

export interface TradeRecord extends Trade {
  readonly correction?: number;
}

/**
 * As in the NYSE's daily files, an amended trade has two records. A corrected one (1) keeps its time and takes
 * the right price and size, and a later record (12) holds the wrong ones. A cancelled one (8) is repeated (10).
 */
export function tradeRecords(reports: readonly Report[]): TradeRecord[] {
  return reports
    .flatMap((report): TradeRecord[] => {
      if (!report.amendment) return [report];
      const { time, sequence, replacement } = report.amendment;
      return [
        { ...report, ...replacement, id: report.id, correction: replacement ? CORRECTED : CANCELLED },
        { ...report, time, sequence, correction: replacement ? CORRECTION_RECORD : CANCEL_RECORD },
      ];
    })
    .sort(inTapeOrder);
}

/** The fields that REST, the flat files and the socket share. What is undefined is left out. */
export function tradeFields(day: SecurityDay, trade: TradeRecord) {
  const { time, sequence, place, conditions } = trade;
  const isOffExchange = place === 'FINRA';
  return {
    conditions: conditions.length > 0 ? conditions.map((each) => CONDITIONS[each].number) : undefined,
    correction: trade.correction,
    exchange: PLACES[place].number,
    id: String(trade.id),
    participant_timestamp: time - latency(sequence),
    price: trade.price,
    sequence_number: sequence,
    sip_timestamp: time,
    size: trade.size,
    tape: tapeOf(day),
    trf_id: isOffExchange ? NASDAQ_CARTERET : undefined,
    trf_timestamp: isOffExchange ? time - latency(sequence) / 2n : undefined,
  };
}

/** A side without an order is all zeros. */
export function quoteFields(day: SecurityDay, { time, sequence, bid, ask }: Quote) {
  return {
    ask_exchange: ask ? PLACES[ask.place].number : 0,
    ask_price: ask?.price ?? 0,
    ask_size: quotedSize(ask, day.session),
    bid_exchange: bid ? PLACES[bid.place].number : 0,
    bid_price: bid?.price ?? 0,
    bid_size: quotedSize(bid, day.session),
    conditions: [bid && ask ? REGULAR_TWO_SIDED : REGULAR_ONE_SIDED],
    indicators: sequence % 3 === 0 ? [NO_RETAIL_INTEREST] : undefined,
    participant_timestamp: time - latency(sequence),
    sequence_number: sequence,
    sip_timestamp: time,
    tape: tapeOf(day),
  };
}

/** `size` is in whole shares, so half a share is 0. The text has the fraction, and only some trades have it. */
export function sizeFields({ size, place }: Trade): { size: number; decimal_size: string | undefined } {
  const isWhole = Number.isInteger(size);
  const text = isWhole ? size.toFixed(1) : String(size);
  return { size: Math.floor(size), decimal_size: !isWhole || place === 'FINRA' ? text : undefined };
}

/** From the venue to the tape, in nanoseconds. */
function latency(sequence: number): bigint {
  return BigInt(20_000 + ((sequence * 7919) % 380_003));
}
