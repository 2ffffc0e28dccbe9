import { expect, test } from 'vitest';
import { liveSettings } from '../../src/live/settings.js';
import { configuredStreams } from '../../src/spec/streams.js';

const TRADES = { BARKEEP_STREAM_TRADES: 'AAPL' };

test.each([
  [{}, ['alpaca', 'polygon'], []],
  [TRADES, ['polygon', 'alpaca'], ['alpaca']],
  [TRADES, ['polygon'], ['polygon']],
  [{ ...TRADES, BARKEEP_STREAM: 'orders,polygon' }, ['alpaca', 'polygon'], ['orders', 'polygon']],
  [{ ...TRADES, BARKEEP_STREAM: 'polygon', BARKEEP_STREAM_TICK_SOURCE: 'alpaca' }, [], ['polygon', 'alpaca']],
])('%o with keys for %j holds %j', (env, names, held) => {
  const providers = names.map((name) => ({ name }));
  expect(configuredStreams({ live: liveSettings(env), providers })).toEqual(held);
});

test.each(['*', 'OCDO.L', 'AAPL,O:AAPL230616C00150000'])('%s cannot have its ticks streamed', (symbols) => {
  expect(() => liveSettings({ BARKEEP_STREAM_QUOTES: symbols })).toThrow(
    'BARKEEP_STREAM_QUOTES must list US tickers by name',
  );
});
