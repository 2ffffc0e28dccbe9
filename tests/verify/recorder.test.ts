import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Recorder } from '../../src/verify/recorder.js';
import { scratchFolder } from '../support/scratch.js';

const MANIFEST = {
  recorded: '2026-12-20T15:00:00.000Z',
  providers: ['polygon'],
  settings: {},
  closures: [],
  checks: [],
};

test('no secret is saved, wherever it appears, and the rest is saved as it came', async () => {
  const folder = join(scratchFolder(), 'new', 'folder');
  const recorder = await Recorder.open(folder);
  const add = (query: string, status: number, body: string | Buffer, secrets = ['SECRET/key+1']) =>
    recorder.add({
      provider: 'polygon',
      url: new URL(`https://example.test/v2/aggs?${query}`),
      requestHeaders: new Headers({
        authorization: 'AWS4 Signature=SECRET0000sig',
        cookie: 'A3=SECRET-cookie',
      }),
      reply: {
        status,
        body: Buffer.from(body),
        headers: new Headers({ 'set-cookie': 'B=SECRET-issued; Path=/', 'x-account': 'SECRET' }),
      },
      secrets,
    });
  add(
    'limit=5&apiKey=SECRET&crumb=SECRET',
    200,
    '{"v":3.7e+07,"account_number":"SECRET","account_id":7654321,"next_url":"https://x/?a=1\\u0026apiKey=SECRET"}',
  );
  add(
    'X-Amz-Signature=SECRET',
    403,
    '<AWSAccessKeyId>SECRET</AWSAccessKeyId><StringToSignBytes>SECRET</StringToSignBytes>',
  );
  add('', 401, 'Bad SECRET%2Fkey%2B1, SECRET-cookie, SECRET-issued or SECRET0000sig');
  add('', 401, Buffer.from('Clé SECRET/key+1', 'latin1'));
  add('', 401, '{"error":"Unknown key SECRET"}', ['SECRET']);
  add('', 200, Buffer.from([0x1f, 0x8b, 0xff]));
  await recorder.save({
    ...MANIFEST,
    settings: { POLYGON_HISTORY_YEARS: '5', POLYGON_API_KEY: 'SECRET' },
    checks: [{ check: 'polygon', status: 'failed', detail: 'It said SECRET-issued, and SECRET.' }],
  });

  const texts = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(texts.join()).not.toMatch(/SECRET|7654321/);
  expect(texts[0]).toContain('"v":3.7e+07');
  expect(texts.map((text) => JSON.parse(text))).toMatchObject([
    {
      url: expect.stringContaining('limit=5'),
      status: 200,
      recorded: 'Sun, 20 Dec 2026 15:00:00 GMT',
      body: { v: 3.7e7 },
    },
    { status: 403 },
    { body: 'Bad [secret], [secret], [secret] or [secret]' },
    { status: 401 },
    { body: { error: 'Unknown key [secret]' } },
    { encoding: 'base64', body: 'H4v/' },
    { settings: { POLYGON_HISTORY_YEARS: '5' } },
  ]);
});

test("a user's files are never overwritten", async () => {
  const folder = scratchFolder();
  const recorder = await Recorder.open(folder);
  const file = join(folder, 'recording.json');
  writeFileSync(file, 'mine');
  await expect(recorder.save(MANIFEST)).rejects.toThrow('Could not save');
  await expect(Recorder.open(folder)).rejects.toThrow('not empty');
  await expect(Recorder.open(file)).rejects.toThrow('It is a file');
  await expect(Recorder.open(join(file, 'below'))).rejects.toThrow('part of that path is a file');
  await expect(Recorder.open('')).rejects.toThrow('needs the name');
  expect(readFileSync(file, 'utf8')).toBe('mine');
});
