import { count, someOf } from '../../base/words.js';
import type { NyseCalendar } from '../../market/calendar.js';
import { earlier, type IsoDate } from '../../market/dates.js';
import { expirationOf, rootOf } from '../../market/option-contract.js';
import {
  ALL_TIME,
  clip,
  type DateRanges,
  describeRanges,
  hull,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type ContractCoverage, readContractLedger } from '../../store/coverage/contracts.js';
import { MARKET, readLedger } from '../../store/coverage/ledger.js';
import type { Db } from '../../store/database.js';
import type { Subject } from './subjects.js';

interface Asked {
  readonly timeframe: Timeframe;
  readonly from?: IsoDate;
  readonly to?: IsoDate;
  readonly sources: readonly string[];
}

const fetchedIn = (rows: readonly ContractCoverage[]): DateRanges =>
  union(...rows.map(({ fetched }) => fetched));

/** So that a day that was never fetched is not taken for one without a trade. */
export async function optionGapWarnings(
  db: Db,
  { name, contract, spans, underlyingId }: Subject,
  { timeframe, from, to, sources }: Asked,
  calendar: NyseCalendar,
  now: number,
): Promise<string[]> {
  const dataset = `options-${timeframe}` as const;
  const ledger = await readLedger(db, dataset, sources, [MARKET, underlyingId ?? MARKET]);
  const which = contract ? { symbols: [contract.symbol] } : { failedOn: ALL_TIME };
  const single = await readContractLedger(db, dataset, sources, which);
  const fetched = fetchedIn([...ledger.values(), contract ? [...single.values()].flat() : []].flat());
  const what = contract ? name : `The option bars of ${name}`;
  const verb = contract ? 'has' : 'have';
  const extent = hull(fetched);
  if (!extent) return [`${what} ${verb} not been fetched in full for any day.`];

  const settled = calendar.lastSettled(now, '1d');
  const end = contract ? earlier(settled, expirationOf(contract.key)) : settled;
  const asked = calendar.trim([
    {
      from: from ?? earlier(extent.from, to ?? extent.from),
      to: earlier(to ?? (from && from > extent.to ? end : extent.to), end),
    },
  ]);
  const unfetched = calendar.trim(subtract(contract ? intersect(asked, union(spans)) : asked, fetched));
  const roots = new Set(spans.map(({ root }) => root));
  const holed = [...single].flatMap(([symbol, rows]) => {
    const failed = subtract(union(...rows.map((row) => row.failed)), union(fetchedIn(rows), unfetched));
    const days = calendar.trim(clip(failed, { from: from ?? ALL_TIME.from, to: to ?? ALL_TIME.to }));
    return days.length > 0 && roots.has(rootOf(symbol)) ? `${symbol} (${describeRanges(days)})` : [];
  });
  return [
    ...(unfetched.length > 0 ? [`${what} ${verb} not been fetched for ${describeRanges(unfetched)}.`] : []),
    ...(holed.length > 0
      ? [`Fetching failed for ${count(holed.length, 'contract')}: ${someOf(holed, 3)}.`]
      : []),
  ];
}
