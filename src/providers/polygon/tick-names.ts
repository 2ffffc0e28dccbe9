import type { TickKind } from '../../market/dataset.js';
import type { TickField } from '../../market/ticks.js';
import { countingOf } from '../../market/trade-conditions.js';
import { type RawTick, renamed } from '../tick-rows.js';

/** The same in REST replies and in flat files. */
export const TICK_NAMES: Record<TickField, string> = {
  time: 'sip_timestamp',
  price: 'price',
  size: 'size',
  venue: 'exchange',
  bid: 'bid_price',
  bidSize: 'bid_size',
  bidVenue: 'bid_exchange',
  ask: 'ask_price',
  askSize: 'ask_size',
  askVenue: 'ask_exchange',
  conditions: 'conditions',
  indicators: 'indicators',
  id: 'id',
  sequence: 'sequence_number',
  tape: 'tape',
  venueTime: 'participant_timestamp',
  trf: 'trf_id',
  trfTime: 'trf_timestamp',
  correction: 'correction',
};

/** Where it is given, `size` is rounded. */
export const EXACT_SIZE = 'decimal_size';

export function polygonTicks(kind: TickKind): (row: Readonly<Record<string, unknown>>) => RawTick {
  const rename = renamed(kind, TICK_NAMES);
  return (row) => {
    const tick = rename(row);
    if (kind === 'quotes') return tick;
    const size = row[EXACT_SIZE] || tick.size;
    // An official close may come without a size.
    const isNotice = size === undefined && !countingOf(String(tick.conditions), null, 'polygon').volume;
    return { ...tick, size: isNotice ? 0 : size };
  };
}
