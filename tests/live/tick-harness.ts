import { expect } from 'vitest';
import type { LiveTiming } from '../../src/live/timing.js';
import type { TickKind } from '../../src/market/dataset.js';
import type { Options } from '../support/barkeep.js';
import { at, liveBarkeep, PATIENT, SESSION, soon } from './harness.js';

export const nanos = (clock: string) => BigInt(Date.parse(at(clock))) * 1_000_000n;

/** A stream of ticks, whose results are read from the SQL views and compared with the sandbox's market. */
export async function tickBarkeep(env: Record<string, string>, options: Options = {}) {
  const live = await liveBarkeep(env, options);
  const { sql, sandbox } = live;
  const isPolygon = env.BARKEEP_STREAM_TICK_SOURCE === 'polygon';
  // Polygon's socket has no finer times.
  const unit = isPolygon ? 1_000_000n : 1n;

  async function stored(kind: TickKind, symbol: string, until: string): Promise<string[]> {
    const [view, values] = kind === 'trades' ? ['trade_ticks', 'price, size'] : ['quote_ticks', 'bid, ask'];
    const rows = await sql(
      `select time_ns::text, ${values} from ${view}
       where symbol = $1 and time_ns < $2 ${kind === 'trades' ? 'and not canceled' : ''}`,
      symbol,
      String(nanos(until)),
    );
    return rows.map(({ time_ns, ...rest }) => [BigInt(time_ns) / unit, ...Object.values(rest)].join()).sort();
  }

  function truth(kind: TickKind, symbol: string, until: string): string[] {
    const ticks =
      kind === 'trades'
        ? sandbox.market
            .trades(symbol, SESSION)
            .map(({ time, price, size }) => ({ time, values: [price, size] }))
        : sandbox.market
            .quotes(symbol, SESSION)
            .map(({ time, bid, ask }) => ({ time, values: [bid?.price, ask?.price] }));
    return ticks
      .filter(({ time }) => time < nanos(until))
      .map(({ time, values }) => [time / unit, ...values].join())
      .sort();
  }

  const gaps = () => sql('select channel, tickers, error from live_gaps order by id');

  return {
    ...live,
    stored,
    truth,
    gaps,
    stream: (timing: Partial<LiveTiming> = {}, settings: Record<string, string> = {}) =>
      live.stream({ ...PATIENT, holdMs: 20, lateMs: 0, ...timing }, settings),
    /** Waits for a connection that has recorded its gaps since the clock showed a time. */
    listening: (channel: TickKind, since = '09:40:15') =>
      soon(async () =>
        expect(
          await sql(`select from live_gaps where channel = $1 and until > $2`, channel, at(since)),
        ).not.toEqual([]),
      ),
    filled: () => soon(async () => expect(await gaps()).toEqual([])),
    /** Waits until every tick before a time is there, once. */
    hasAll: (kind: TickKind, symbol: string, until: string) =>
      soon(async () => {
        const expected = truth(kind, symbol, until);
        expect(expected).not.toEqual([]);
        expect(await stored(kind, symbol, until)).toEqual(expected);
      }),
    /** The first trade that stands at or after a time. */
    tradeAt(symbol: string, clock: string) {
      const trade = sandbox.market.trades(symbol, SESSION).find(({ time }) => time >= nanos(clock));
      if (!trade) throw new Error(`${symbol} has no trade after ${clock}.`);
      return trade;
    },
  };
}
