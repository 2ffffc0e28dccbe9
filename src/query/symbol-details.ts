import type { CorporateEvent } from '../market/corporate-action.js';
import type { IsoDate } from '../market/dates.js';
import type { Entry, Facts, InstrumentStatus } from '../market/instrument.js';
import type { DateRanges } from '../market/ranges.js';
import { type Relative, relativesOf } from '../store/actions/read.js';
import { seriesOf } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { type Delisting, delistingOf } from '../store/symbols/search.js';
import { openEnded } from '../symbols/universe.js';
import { queryActions } from './events.js';

/** An instrument as users get it. An open end of a ticker's dates is null. */
interface Identity extends Facts {
  readonly id: number;
  readonly symbol: string;
  readonly status: InstrumentStatus;
  readonly tickers: readonly { ticker: string; from: IsoDate | null; to: IsoDate | null }[];
}

export function identityOf({ id, symbol, status, facts, tickers }: Entry): Identity {
  return { id, symbol, status, ...facts, tickers: tickers.map(openEnded) };
}

export interface SymbolDetails extends Identity {
  readonly delisting: Delisting | null;
  readonly actions: readonly CorporateEvent[];
  readonly relatives: readonly Relative[];
  readonly coverage: readonly {
    source: string;
    dataset: string;
    firstBar: IsoDate | null;
    lastBar: IsoDate | null;
    fetched: DateRanges;
  }[];
}

export async function detailsOf(db: Db, entry: Entry): Promise<SymbolDetails> {
  const [delisting, actions, relatives, series] = await Promise.all([
    delistingOf(db, entry.id),
    queryActions(db, entry, {}),
    relativesOf(db, entry.id),
    seriesOf(db, entry.id),
  ]);
  return {
    ...identityOf(entry),
    delisting: delisting ?? null,
    actions,
    relatives,
    coverage: series
      .filter(({ fetched }) => fetched.length > 0)
      .map(({ source, dataset, firstBar, lastBar, fetched }) => ({
        source,
        dataset,
        firstBar,
        lastBar,
        fetched,
      })),
  };
}
