import { requireOrder } from '../base/input.js';
import { isInOtherCurrency, reconcile, type SourcedAction } from '../market/adjust.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { readActions } from '../store/read-bars.js';

/** Each event once, by preference as a source told it in the currency of the prices. */
export function eventsIn(reports: readonly SourcedAction[], instrument: Instrument): SourcedAction[] {
  const isForeign = (action: SourcedAction): boolean => isInOtherCurrency(action, instrument);
  return reconcile([...reports.filter((each) => !isForeign(each)), ...reports.filter(isForeign)]);
}

/** The splits and dividends that adjust an instrument's bars. */
export async function queryActions(
  db: Db,
  instrument: Instrument,
  { from = ALL_TIME.from, to = ALL_TIME.to, asOf }: { from?: IsoDate; to?: IsoDate; asOf?: Date },
): Promise<SourcedAction[]> {
  requireOrder(from, to);
  const events = eventsIn(await readActions(db, instrument.id, ALL_TIME.from, asOf), instrument);
  return events.filter(({ exDate }) => from <= exDate && exDate <= to);
}
