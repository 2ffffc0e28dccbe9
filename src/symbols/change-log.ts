import type { TickerSpan } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import type { RegistryChange } from './identity.js';

/** What a sync has changed, in words for its summary. */
export class ChangeLog {
  added = 0;
  readonly renamed: string[] = [];
  readonly delisted: string[] = [];
  readonly relisted: string[] = [];
  readonly reused: string[] = [];

  /** @param orphaned Days whose bars went to a new instrument, of which nothing else is known. */
  record({ survivor, spans, trimmed }: RegistryChange, orphaned: readonly TickerSpan[]): void {
    const { renamed, delisted, relisted, reused } = this;
    const known = survivor?.tickers ?? [];
    spans.forEach((span, position) => {
      const before = spans[position - 1];
      const isNew = before && !known.some((each) => each.ticker === span.ticker && each.from === span.from);
      if (isNew && before.ticker !== span.ticker)
        renamed.push(`${before.ticker} became ${span.ticker} on ${span.from}`);
    });
    const last = spans.at(-1);
    if (last && survivor && (last.to === ALL_TIME.to) === (survivor.status === 'delisted')) {
      const ended = delisted.indexOf(`${survivor.symbol} on ${known.at(-1)?.to}`);
      if (last.to !== ALL_TIME.to) delisted.push(`${last.ticker} on ${last.to}`);
      // It has only just been delisted, and has turned up over the counter.
      else if (ended >= 0) delisted.splice(ended, 1);
      else if (last.ticker === survivor.symbol) relisted.push(last.ticker);
    }
    const shared = [...orphaned.map(({ ticker }) => ticker), ...trimmed.map(({ entry }) => entry.symbol)];
    reused.push(
      ...shared.filter((ticker) => !reused.includes(ticker) && spans.some((span) => span.ticker === ticker)),
    );
    if (!survivor) this.added += 1;
  }
}
