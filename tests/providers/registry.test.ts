import { createHash } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { UsageError } from '../../src/base/errors.js';
import { configureProviders, PROVIDER_NAMES } from '../../src/providers/registry.js';

const loaded = vi.hoisted((): string[] => []);
vi.mock('axios', () => ({ order: loaded.push('axios') }));
vi.mock('opossum', () => ({ order: loaded.push('opossum') }));
vi.mock('yahoo-finance2', () => ({ order: loaded.push('yahoo') }));
vi.mock('@polygon.io/client-js', () => ({ order: loaded.push('polygon') }));
vi.mock('@alpacahq/alpaca-trade-api/rest', () => ({ order: loaded.push('alpaca') }));

test('with no variables only Yahoo is on, and the others say how to switch them on', () => {
  const { setups, unconfigured } = configureProviders({ POLYGON_API_KEY: ' ' });
  expect(setups).toMatchObject([{ name: 'yahoo', requestsPerMinute: 30, keyHash: null }]);
  expect(Object.fromEntries(unconfigured)).toEqual({
    polygon: 'set POLYGON_API_KEY',
    alpaca: 'set ALPACA_API_KEY and ALPACA_SECRET_KEY',
  });
  expect(configureProviders({ YAHOO_ENABLED: 'false' }).setups).toEqual([]);
});

test('providers come in order of preference, without loading an SDK', () => {
  const { setups } = configureProviders({
    POLYGON_API_KEY: 'p',
    ALPACA_API_KEY: 'a',
    ALPACA_SECRET_KEY: 's',
  });
  expect(setups.map(({ name }) => name)).toEqual(PROVIDER_NAMES);
  expect(setups.map(({ requestsPerMinute }) => requestsPerMinute)).toEqual([4, 160, 30]);
  expect(setups[0]?.keyHash).toBe(createHash('sha256').update('p').digest('hex'));
  expect(loaded).toEqual([]);
});

test.each([
  ['ALPACA_SECRET_KEY must', { ALPACA_API_KEY: 'hush' }],
  ['ALPACA_API_KEY must', { ALPACA_SECRET_KEY: 'hush' }],
  ['POLYGON_API_KEY holds', { POLYGON_API_KEY: 'hush\nmore' }],
  ['POLYGON_API_KEY holds', { POLYGON_API_KEY: '“hush”' }],
  ['POLYGON_HISTORY_YEARS must', { POLYGON_HISTORY_YEARS: '101' }],
  ['YAHOO_RATE_LIMIT_PER_MINUTE must', { YAHOO_RATE_LIMIT_PER_MINUTE: '0' }],
  ['YAHOO_BASE_URL must', { YAHOO_BASE_URL: 'hush' }],
  ['POLYGON_BASE_URL must', { POLYGON_BASE_URL: 'http://me:hush@127.0.0.1' }],
  ['POLYGON_BASE_URL must', { POLYGON_BASE_URL: 'http://127.0.0.1/?apiKey=hush' }],
])('a bad setting is named but not shown: %s', (start, env) => {
  const configure = (): unknown => configureProviders(env);
  expect(configure).toThrow(UsageError);
  expect(configure).toThrow(new RegExp(`^${start}(?!.*hush)`, 's'));
});
