import { type Following, follow, type Received } from './follow.js';
import { joined, type Long, type Part, partsOf } from './parts.js';
import { type Call, type ClientOptions, send } from './transport.js';
import type * as Api from './types.js';

export type { Following, Received } from './follow.js';
export { BarkeepError, type ClientOptions } from './transport.js';
export type * from './types.js';

const part = encodeURIComponent;

/** Barkeep's HTTP API. It needs nothing but `fetch`. */
export class Barkeep {
  readonly #options: ClientOptions;

  constructor(options: ClientOptions = {}) {
    this.#options = options;
  }

  bars(symbol: string, query?: Api.BarsQuery): Promise<Api.Bars> {
    return this.#json(`/bars/${part(symbol)}`, { query });
  }

  /** The bars of many symbols, a universe or the market, from one snapshot. */
  panel(query: Api.PanelQuery): Promise<Api.Panel> {
    return joined<Api.Panel, 'bars'>(this.streamPanel(query), 'bars');
  }

  /** As `panel`, a part at a time. Leaving the loop stops the server's read. */
  streamPanel(query: Api.PanelQuery, signal?: AbortSignal): AsyncGenerator<Api.PanelPart> {
    return this.#parts('/bars', 'bars', { method: 'POST', body: query, signal });
  }

  /** A symbol's trades, or its quotes. */
  ticks<Kind extends Api.TickKind = 'trades'>(
    symbol: string,
    query?: Api.TicksQuery<Kind>,
  ): Promise<Api.Ticks<Kind>> {
    return joined<Api.Ticks<Kind>, 'ticks'>(this.streamTicks(symbol, query), 'ticks');
  }

  /** As `ticks`, a part at a time. */
  streamTicks<Kind extends Api.TickKind = 'trades'>(
    symbol: string,
    query?: Api.TicksQuery<Kind>,
    signal?: AbortSignal,
  ): AsyncGenerator<Api.TicksPart<Kind>> {
    return this.#parts(`/ticks/${part(symbol)}`, 'ticks', { query, signal });
  }

  /** An underlying's option chain of one day. */
  chain(symbol: string, query?: Api.ChainQuery): Promise<Api.Chain> {
    return this.#json(`/options/${part(symbol)}/chain`, { query });
  }

  /** Those of many days, as one table. */
  chains(symbol: string, query?: Api.ChainsQuery): Promise<Api.Chains> {
    return this.#table(`/options/${part(symbol)}/chains`, 'contracts', { query });
  }

  captures(symbol: string, query?: Api.CapturesQuery): Promise<Api.Captures> {
    return this.#json(`/options/${part(symbol)}/captures`, { query });
  }

  optionContracts(query: Api.ContractsQuery): Promise<Api.Contracts> {
    return this.#table('/options/contracts', 'contracts', { method: 'POST', body: query });
  }

  /** The bars of contracts, of underlyings' contracts or of the whole options market. */
  optionBars(query: Api.OptionBarsQuery): Promise<Api.OptionBars> {
    return joined(this.streamOptionBars(query), 'bars');
  }

  streamOptionBars(query: Api.OptionBarsQuery, signal?: AbortSignal): AsyncGenerator<Api.OptionBarsPart> {
    return this.#parts('/options/bars', 'bars', { method: 'POST', body: query, signal });
  }

  panelActions(query: Api.PanelActionsQuery): Promise<Api.PanelActions> {
    return this.#json('/actions', { method: 'POST', body: query });
  }

  symbols(query?: Api.SymbolsQuery): Promise<Api.Symbols> {
    return this.#json('/symbols', { query });
  }

  symbol(symbol: string, query?: Api.SymbolQuery): Promise<Api.Instrument> {
    return this.#json(`/symbols/${part(symbol)}`, { query });
  }

  actions(symbol: string, query?: Api.ActionsQuery): Promise<Api.Actions> {
    return this.#json(`/symbols/${part(symbol)}/actions`, { query });
  }

  fundamentals(symbol: string, query?: Api.FundamentalsQuery): Promise<Api.Fundamentals> {
    return this.#json(`/symbols/${part(symbol)}/fundamentals`, { query });
  }

  universes(): Promise<Api.Universes> {
    return this.#json('/universes');
  }

  universe(name: string, query?: Api.UniverseQuery): Promise<Api.Universe> {
    return this.#json(`/universes/${part(name)}`, { query });
  }

  defineUniverse(name: string, rule: Api.UniverseRule): Promise<Api.DefinedUniverse> {
    return this.#json(`/universes/${part(name)}`, { method: 'POST', body: rule });
  }

  findings(query?: Api.FindingsQuery): Promise<Api.Findings> {
    return this.#json('/findings', { query });
  }

  acknowledge(id: number, reason?: string): Promise<Api.Finding> {
    return this.#json(`/findings/${id}/acknowledge`, { method: 'POST', body: { reason } });
  }

  reopen(id: number, reason?: string): Promise<Api.Finding> {
    return this.#json(`/findings/${id}/reopen`, { method: 'POST', body: { reason } });
  }

  account(query?: Api.AccountQuery): Promise<Api.Account> {
    return this.#json('/account', { query });
  }

  accountHistory(query?: Api.HistoryQuery): Promise<Api.AccountHistory> {
    return this.#json('/account/history', { query });
  }

  orders(query?: Api.OrdersQuery): Promise<Api.Orders> {
    return this.#json('/orders', { query });
  }

  runs(query?: Api.RunsQuery): Promise<Api.Runs> {
    return this.#json('/runs', { query });
  }

  run(id: string): Promise<Api.Run> {
    return this.#json(`/runs/${part(id)}`);
  }

  /** Calling it again with the same key gives the same run. */
  startRun(body: Api.RunRequest, key?: string): Promise<Api.Run> {
    return this.#json('/runs', {
      method: 'POST',
      body,
      headers: key === undefined ? {} : { 'idempotency-key': key },
    });
  }

  cancelRun(id: string): Promise<Api.Run> {
    return this.#json(`/runs/${part(id)}/cancel`, { method: 'POST' });
  }

  events(following: Following = {}): AsyncGenerator<Received<Api.LogEvent>> {
    return follow(this.#options, '/events', {}, following);
  }

  liveBars(symbols: readonly string[], following: Following = {}): AsyncGenerator<Received<Api.MinuteBar>> {
    return follow(this.#options, '/live/bars', { symbols }, following);
  }

  async *#parts<Reply extends Long<Key>, Key extends string>(
    path: string,
    key: Key,
    call: Call,
  ): AsyncGenerator<Part<Reply, Key>> {
    yield* partsOf<Reply, Key>(await send(this.#options, path, call), key);
  }

  #table<Reply extends Long<Key>, Key extends string>(path: string, key: Key, call: Call): Promise<Reply> {
    return joined(this.#parts<Reply, Key>(path, key, call), key);
  }

  async #json<Reply>(path: string, call?: Call): Promise<Reply> {
    return (await send(this.#options, path, call)).json() as Promise<Reply>;
  }
}
