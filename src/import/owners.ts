import { present } from '../base/errors.js';
import { addDays, earlier, type IsoDate } from '../market/dates.js';
import { type Instrument, TickerIndex } from '../market/instrument.js';
import type { Database, Db } from '../store/database.js';
import { instrumentsByTicker, registerTickers } from '../store/symbols/instruments.js';
import type { FileSeries } from './file-scan.js';

function tickerOn({ tickers }: Instrument, date: IsoDate): string | undefined {
  return tickers.find(({ from, to }) => from <= date && date <= to)?.ticker;
}

/**
 * Says whose each row is. Some files give a security's whole history under its last ticker, and others use the
 * ticker of each day. So an unbroken run of rows belongs to whoever held the ticker at its end, except on days
 * when that one did not exist, or is in the file under another ticker.
 */
export class Owners {
  readonly #inFile: ReadonlySet<string>;

  private constructor(
    private readonly index: TickerIndex,
    private readonly allSeries: readonly FileSeries[],
    private readonly inRows: boolean,
  ) {
    this.#inFile = new Set(allSeries.map(({ ticker }) => ticker));
  }

  /** @param inRows Whether the tickers are the file's own. One that the user gave means its present holder. */
  static async read(db: Db, allSeries: readonly FileSeries[], inRows: boolean): Promise<Owners> {
    const known = await instrumentsByTicker(
      db,
      allSeries.map(({ ticker }) => ticker),
    );
    return new Owners(new TickerIndex(known), allSeries, inRows);
  }

  /** Gives an instrument to each run of rows that has none. */
  async completed(database: Database): Promise<Owners> {
    for (const isForeign of [false, true]) {
      const mentions = this.allSeries
        .filter((series) => series.isForeign === isForeign)
        .flatMap((series) =>
          series.stretches
            .filter(({ to }) => !this.ofRun(series, to))
            .map(({ to }) => ({ ticker: series.ticker, on: to })),
        );
      await registerTickers(database, mentions, isForeign ? 'ANY' : undefined);
    }
    return Owners.read(database.db, this.allSeries, this.inRows);
  }

  present({ ticker }: FileSeries): Instrument | undefined {
    return this.index.latest(ticker);
  }

  /** The owner of the run that ends on a day. */
  ofRun({ ticker, stretches }: FileSeries, end: IsoDate): Instrument | undefined {
    const latest = this.index.latest(ticker);
    const isMeant = !this.inRows && end === stretches.at(-1)?.to;
    if (latest && isMeant && tickerOn(latest, end)) return latest;
    const holder =
      this.index.on(ticker, end) ?? this.index.holders(ticker).findLast((each) => tickerOn(each, end));
    return holder ?? (isMeant ? latest : undefined);
  }

  ofDay(series: FileSeries, date: IsoDate): Instrument {
    const owner = present(
      this.ofRun(series, series.stretches.find(({ to }) => date <= to)?.to ?? date) ?? this.present(series),
    );
    const then = tickerOn(owner, date);
    if (then === series.ticker || (then && !this.#inFile.has(then))) return owner;
    return this.index.on(series.ticker, date) ?? owner;
  }

  /** The last day up to which `ofDay` is sure to answer as it does for `date`. */
  sameUntil(series: FileSeries, date: IsoDate): IsoDate {
    const end = series.stretches.find(({ to }) => date <= to)?.to ?? date;
    const owner = this.ofRun(series, end) ?? this.present(series);
    return [...(owner?.tickers ?? []), ...this.index.spans(series.ticker)]
      .map(({ from, to }) => (date < from ? addDays(from, -1) : to))
      .filter((change) => date <= change)
      .reduce(earlier, end);
  }
}
