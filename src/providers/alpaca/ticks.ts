import { z } from 'zod';
import type { TickKind } from '../../market/dataset.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, rows } from '../rows.js';
import type { Clock } from '../setup.js';
import { type RawTick, renamed, tickFiler, windowOf } from '../tick-rows.js';
import type { TickQuery, TickSink, TickSource } from '../tick-source.js';
import type { AlpacaApi } from './api.js';
import { IEX_SOURCE, SIP_DELAY_MS } from './feeds.js';
import { toAlpaca } from './spelling.js';

const TICKS_A_PAGE = 10_000;
const TRADE_ID = /("i"\s*:\s*)(\d+)(?=\s*[,}])/g;

const NAMES = {
  time: 't',
  price: 'p',
  size: 's',
  venue: 'x',
  bid: 'bp',
  bidSize: 'bs',
  bidVenue: 'bx',
  ask: 'ap',
  askSize: 'as',
  askVenue: 'ax',
  conditions: 'c',
  id: 'i',
  tape: 'z',
  correction: 'u',
};

/** REST and the socket name the fields alike. */
export function alpacaTicks(kind: TickKind): (row: Readonly<Record<string, unknown>>) => RawTick {
  return renamed(kind, NAMES);
}

const lists = z.record(z.string().min(1), rows.nullable()).nullable();
const next_page_token = z.string().nullable();
const PAGES = {
  trades: z
    .object({ trades: lists, next_page_token })
    .transform(({ trades, ...page }) => ({ ...page, ticks: trades })),
  quotes: z
    .object({ quotes: lists, next_page_token })
    .transform(({ quotes, ...page }) => ({ ...page, ticks: quotes })),
};

/** An id has 64 bits, which a double would round. */
function parseExactly(text: string): unknown {
  return JSON.parse(text.replace(TRADE_ID, '$1"$2"'));
}

export class AlpacaTicks implements TickSource {
  readonly pageSize = TICKS_A_PAGE;

  constructor(
    private readonly api: AlpacaApi,
    private readonly now: Clock,
  ) {}

  async read(query: TickQuery, into: TickSink, call: Call): Promise<void> {
    const { kind, ticker, range, source } = query;
    const feed = source === IEX_SOURCE ? 'iex' : 'sip';
    const { since, until } = windowOf(query);
    const end = Math.min(until, this.now() - (feed === 'sip' ? SIP_DELAY_MS : 0));
    if (end < (query.minutes ? until : since))
      throw new ProviderError('alpaca', 'unpublished', `Alpaca has no ${kind} for ${range.to} yet.`);
    const symbols = toAlpaca(ticker);
    // Without `asof`, FB's ticks come back as META's.
    const request = {
      symbols,
      start: new Date(since),
      end: new Date(end),
      feed,
      asof: '-',
      limit: TICKS_A_PAGE,
    } as const;
    const pages = this.api.pages(
      PAGES[kind],
      call,
      ({ stocks }, pageToken) =>
        kind === 'trades'
          ? stocks.stockTradesRaw({ ...request, pageToken })
          : stocks.stockQuotesRaw({ ...request, pageToken }),
      parseExactly,
    );
    const [file, tickOf] = [tickFiler(query, into), alpacaTicks(kind)];
    try {
      for await (const { ticks } of pages) {
        for (const row of ticks?.[symbols] ?? []) file(tickOf(fieldsOf(row)), row);
        into.pause();
      }
    } catch (error) {
      if (!(error instanceof ProviderError && error.kind === 'plan')) throw error;
      throw new ProviderError(
        'alpaca',
        'plan',
        `Your Alpaca plan does not include these ${kind}. ${error.message}`,
      );
    }
  }
}
