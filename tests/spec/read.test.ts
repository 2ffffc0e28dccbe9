import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { describeChanges } from '../../src/spec/difference.js';
import { firstDayOf, secondsIn } from '../../src/spec/durations.js';
import { retainedFrom } from '../../src/spec/history.js';
import { readSpecFile } from '../../src/spec/read.js';
import { jsonSchema } from '../../src/spec/schema.js';
import { expandUrl, withoutSecrets } from '../../src/spec/urls.js';

const TODAY = '2025-10-15';
const folder = mkdtempSync(join(tmpdir(), 'barkeep-spec-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function read(content: string | Buffer) {
  const path = join(folder, 'spec.yaml');
  writeFileSync(path, content);
  return (await readSpecFile(path, TODAY)).spec;
}

const refusal = (content: string | Buffer) =>
  read(content).then(
    () => 'accepted',
    (error: Error) => error.message.replaceAll(join(folder, 'spec.yaml'), ''),
  );

const AAPL = 'track:\n  - symbols: [AAPL]\n';

test('the published JSON Schema is the one that the code has', async () => {
  await expect(`${JSON.stringify(jsonSchema(), null, 2)}\n`).toMatchFileSnapshot(
    '../../docs/spec.schema.json',
  );
});

test.each(readdirSync('docs/examples'))('the example %s is valid', async (name) => {
  expect((await readSpecFile(join('docs/examples', name), TODAY)).spec.track?.length).toBeGreaterThan(0);
});

test('tickers that YAML would take for something else stay as typed', async () => {
  const symbols = ['ON', 'NO', 'Y', 'TRUE', 'NULL', '0700.HK', '1E5', '7203', '005930', '^GSPC', 'NV*'];
  const { track } = await read(
    `%YAML 1.1\n---\ntrack:\n  - symbols: [${symbols.join(', ')}]\n    history: 2020-01-01`,
  );
  expect(track).toEqual([{ symbols, timeframes: ['1d'], history: '2020-01-01' }]);
});

test.each([
  ['a byte-order mark', `\uFEFF${AAPL}`],
  ['UTF-16 with CRLF', Buffer.from(`\uFEFF${AAPL.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['a comment in a code page', Buffer.from(`# Société Générale\n${AAPL}`, 'latin1')],
  ['JSON indented with tabs', JSON.stringify({ track: [{ symbols: ['AAPL'] }] }, null, '\t')],
])('%s reads the same', async (_, content) => {
  expect(await read(content)).toEqual({ track: [{ symbols: ['AAPL'], timeframes: ['1d'] }] });
});

const BOMB = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`).join(
  '\n',
);

test.each([
  [`${AAPL}    histroy: 2y`, /line 3: There is no key "histroy" here. Did you mean "history"\?$/],
  ['track:\n  - tickers: [AAPL]', /^, line 2: .* Did you mean "symbols"\?$/],
  ['symbols: [AAPL]', /line 1: .* Put it in an entry of "track"/],
  ['retain:\n  minute_bars: 9d', /^, line 2: .* Did you mean "minuteBars"\?$/],
  [`${AAPL}    history: 6m`, /line 3: "history" must be a length of time, such as 90d, 6mo.*, not "6m"/],
  [`${AAPL}    history: 2025-02-30`, /line 3: "history" must be/],
  [`${AAPL}    history: 2030-01-01`, /line 3: "history" starts in the future/],
  [
    `${AAPL}    timeframes: [1m]\n    history: 1y\nretain: {minuteBars: 90d}`,
    /line 4: .* Make it 90d or less/,
  ],
  [
    `${AAPL}    timeframes: [1m]\n    history: 2025-10-01\nretain: {minuteBars: 90d}`,
    /line 4: .*"retain" deletes/,
  ],
  [
    `${AAPL}    timeframes: [trades]\n    history: 1y\nretain: {trades: 9d}`,
    /^, line 4: "history" asks for trades that "retain" deletes after 9d/,
  ],
  [
    `${AAPL}    timeframes: [quotes]\n    options: true`,
    /^, line 3: "timeframes" must be 1d or 1m with "options"/,
  ],
  ['track:\n  - symbols: ["*"]\n    timeframes: [trades]', /^, line 2: "symbols" must name the symbols/],
  [
    'chains:\n  - symbols: [SPY]\n    at: 16:00',
    /^, line 3: "at" must be a time in New York from 09:50 to 15:55/,
  ],
  ['chains:\n  - symbols: [SPY]\n    moneyness: 20', /^, line 3: "moneyness" must be a share/],
  ['retain: {}', /needs "minuteBars", "trades" or "quotes"/],
  ['retain: {minuteBars: P0D}', /"minuteBars" must be a length of time/],
  ['retain:', /"retain" is empty/],
  ['track:\n  - symbols:\n    - AAPL\n    - AAPL MSFT', /line 4: An entry of "symbols" must be one ticker/],
  ['track:\n  - symbols: AAPL', /line 2: "symbols" must be a list/],
  ['{"track": [{"symbols": [null]}]}', /An entry of "symbols" is empty/],
  ['track:\n  - symbols: [*.L]', /line 2: .* Put a wildcard in quotes/],
  ['track:\n  - symbols:\n    - *', /line 3: .* Put a wildcard in quotes/],
  [`${AAPL}${AAPL}`, /line 3: This key is given twice/],
  ['track:\n\t- symbols: [AAPL]', /line 2: YAML cannot be indented with tabs/],
  [`${AAPL}---\nstream: true`, /line 3: A second document/],
  ['stream:\u00A0true', /line 1: .* no-break/],
  ['imports:\n  a: {path: “in”, every: 1d}', /line 2: .* curly quotes/],
  ['stream: yes', /"stream" must be true, false/],
  ['imports:\n  a:\n    every: 1d', /line 2: "a" needs either "url" or "path"/],
  [
    'exports:\n  a:\n    format: qlib\n    out: q\n    timeframe: 1h\n    every: 1d',
    /line 5: "timeframe" must be 1d for Qlib/,
  ],
  [Buffer.from('imports:\n  a: {path: café.csv, every: 1d}', 'latin1'), /line 2: .* Save the file as UTF-8/],
  ['# nothing\n', /It is empty/],
])('%j is refused with its line and its fix', async (content, message) => {
  expect(await refusal(content)).toMatch(message);
});

test('a spec that would exhaust memory or the stack is refused', async () => {
  expect(await refusal(`a0: &a0 [x]\n${BOMB}`)).toMatch(/References expand over 100 times/);
  expect(await refusal('#'.repeat(300_000))).toMatch(/over the limit of 0.25 MB/);
  expect(await refusal('['.repeat(10_000))).toMatch(/line 1: This is (nested too deeply|not valid)/);
});

test('no message repeats a secret', async () => {
  const url = 'https://me:hunter22@example.com/path-secret/a.csv?token=hunter22';
  for (const entry of [
    `a: {url: "ftp${url}", every: 1d}`,
    `a: {path: "${url}", every: 1d}`,
    `a: "${url}"`,
    `"${url}": {}`,
    `a: {"${url}": 1}`,
    `a: ] ${url}`,
  ]) {
    const message = await refusal(`imports:\n  ${entry}`);
    expect(message).toContain('line 2');
    expect(message).not.toContain('hunter22');
  }
  expect(withoutSecrets(`${url}: 404 for path-secret, hunter22.`, url)).toBe(
    'https://example.com: 404 for ***, ***.',
  );
  expect(describeChanges({}, await read(`imports:\n  a: {url: "${url}", every: 1h}`))).toEqual([
    { change: 'add', what: 'import a every 1h' },
  ]);
});

test("a URL's variables are filled in, or named", () => {
  expect(expandUrl(`https://example.com/?k=\${KEY}`, { KEY: 'abc' })).toBe('https://example.com/?k=abc');
  expect(() => expandUrl(`\${FEED}`, {})).toThrow('needs the variable FEED');
});

test("paths start from the spec's folder", async () => {
  const { imports, exports } = await read(
    'imports:\n  a: {path: in, every: 1h}\nexports:\n  b: {format: csv, out: ./b.csv, every: 1d}',
  );
  expect([imports?.a?.path, exports?.b?.out]).toEqual([join(folder, 'in'), join(folder, 'b.csv')]);
});

test('spans and intervals', () => {
  const spans = ['1d', '2w', 'P90D', '1mo', '2y', 'P1Y6M', '9999y'].map((span) =>
    firstDayOf(span, '2025-03-31'),
  );
  expect(spans).toEqual([
    '2025-03-31',
    '2025-03-18',
    '2025-01-01',
    '2025-03-01',
    '2023-04-01',
    '2023-10-01',
    '1900-01-01',
  ]);
  expect(['15m', '15min', 'PT2H', '1d', 'P1W'].map(secondsIn)).toEqual([900, 900, 7200, 86_400, 604_800]);
});

test('retention yields to the history in a long month', () => {
  const spec = {
    track: [{ symbols: ['AAPL'], timeframes: ['1m' as const], history: '1mo' }],
    retain: { minuteBars: '30d' },
  };
  expect(retainedFrom(spec, '2025-03-15')).toBe('2025-02-14');
  expect(retainedFrom(spec, '2025-08-15')).toBe('2025-07-16');
  expect(retainedFrom({ track: spec.track }, TODAY)).toBeUndefined();
});
