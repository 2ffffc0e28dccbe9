import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/runtime/config.js';
import { readDotenv } from '../../src/runtime/dotenv.js';
import { newHome, PACKAGE_ROOT } from './embedded/harness.js';

async function dotenvOf(content: string | Buffer) {
  const path = join(await newHome(), '.env');
  writeFileSync(path, content);
  return readDotenv(path);
}

test.for([
  ['DATABASE_URL', 'mysql://user:hunter2@db/prices'],
  ['DATABASE_URL', 'postgres://user:hunter2#@db/prices'],
  ['REDIS_URL', 'cache:6379'],
  ['TEMPORAL_ADDRESS', 'http://temporal:7233'],
  ['BARKEEP_PORT', '70000'],
  ['BARKEEP_SCHEDULES', 'sometimes'],
  ['DATA_INGESTION_ACTIVE_SYMBOLS', 'AAPL,$$$'],
  ['HISTORICAL_DATA_SOURCE', 'polygon'],
  ['POLYGON_RATE_LIMIT_PER_MINUTE', '0'],
  ['ALPACA_API_KEY', 'hunter2'],
] as const)('%s=%s is refused by name, with no secret', ([name, value]) => {
  expect(() => loadConfig({ [name]: value })).toThrow(name);
  expect(() => loadConfig({ [name]: value })).not.toThrow('hunter2');
});

test('a tilde in BARKEEP_HOME is the home folder', () => {
  expect(loadConfig({ BARKEEP_HOME: '~/prices' }).home).toBe(join(homedir(), 'prices'));
});

test('a copy of .env.example changes no default', () => {
  const { env: _, ...example } = loadConfig(readDotenv(join(PACKAGE_ROOT, '.env.example')));
  expect(JSON.stringify({ env: {}, ...example })).toBe(JSON.stringify(loadConfig({})));
});

test.for(['utf8', 'utf16le'] as const)('.env may be %s with a byte-order mark and CRLF', async (encoding) => {
  const bytes = Buffer.from('\uFEFFA=1\r\n# note\r\nexport B="x # y"\r\n', encoding);
  expect(await dotenvOf(bytes)).toEqual({ A: '1', B: 'x # y' });
});

test('a line of .env that sets nothing is an error', async () => {
  await expect(dotenvOf('A=1\nPOLYGON_API_KEY abc\n')).rejects.toThrow(/^Line 2 of .* is not NAME=value/);
});

test('a folder named .env is passed over', async () => {
  const path = join(await newHome(), '.env');
  mkdirSync(path);
  expect(readDotenv(path)).toEqual({});
});
