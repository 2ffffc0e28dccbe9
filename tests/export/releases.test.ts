// Exports that 0.1.0 made of its saved database: every file's bytes as Latin-1, by its path.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { type ExportOptions, exportBars, repeatExport } from '../../src/export/index.js';
import { readManifest } from '../../src/export/manifest.js';
import { restore, withBackup } from '../../src/store/backup/restore.js';
import { Database } from '../../src/store/database.js';
import { startBarkeep } from '../support/barkeep.js';
import { UNPACK } from '../support/bars.js';
import { createDatabase } from '../support/services.js';
import { contentsOf, parquetRows, scratchFolder } from './support.js';

const SAVED = fileURLToPath(new URL('../store/releases/0.1.0', import.meta.url));
const FILES: Record<string, string> = JSON.parse(
  gunzipSync(readFileSync(`${SAVED}.exports.json.gz`)).toString(),
);
const FOLDERS = ['parquet', 'minutes', 'simulated', 'qlib'];
const SINGLE_FILES = ['matrix.parquet', 'matrix.csv', 'bars.csv', 'minutes.jsonl'];
const { signal } = new AbortController();

const manifestOf = (out: string) => (/\.\w+$/.test(out) ? `${out}.manifest.json` : `${out}/_manifest.json`);

async function restored() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const database = new Database(url, pino({ level: 'silent' }));
  await withBackup(`${SAVED}.backup`, (content) => restore(database, content)).finally(() =>
    database.close(),
  );
  const old = scratchFolder();
  for (const [path, content] of Object.entries(FILES)) {
    mkdirSync(dirname(join(old, path)), { recursive: true });
    writeFileSync(join(old, path), content, 'latin1');
  }
  return {
    old,
    ...(await startBarkeep({ env: { DATABASE_URL: url, ENABLE_HISTORICAL_BACKFILL: 'false' } })),
  };
}

test('a manifest of 0.1.0 reproduces in every format, from rows and from blocks, and still notices a change', async () => {
  const { app, old, sql, run } = await restored();
  const repeat = (name: string, folder: string) =>
    repeatExport(
      { ...app, simulated: name === 'simulated' },
      { manifest: manifestOf(join(old, name)), out: join(folder, name) },
      signal,
    );

  for (const isPacked of [false, true]) {
    if (isPacked) {
      await run('packBars');
      expect(await sql('select from daily_rows union all select from minute_rows')).toEqual([]);
    }
    const again = scratchFolder();
    for (const name of [...FOLDERS, ...SINGLE_FILES]) await repeat(name, again);
    const made = contentsOf(again);
    expect(Object.keys(made).sort()).toEqual(Object.keys(FILES).sort());
    // Parquet's bytes may change with DuckDB, and its rows may not.
    for (const path of Object.keys(FILES)) {
      if (path.endsWith('.parquet'))
        expect(await parquetRows(join(again, path)), path).toEqual(await parquetRows(join(old, path)));
      else if (!path.endsWith('manifest.json')) expect(made[path], path).toBe(FILES[path]);
    }
    const copy = { manifest: join(again, 'parquet'), out: scratchFolder() };
    expect((await repeatExport(app, copy, signal)).bars).toBe(52);
  }

  await sql(`${UNPACK} update daily_rows set close = close + 0.01 where session = '2024-06-03'`);
  for (const name of ['parquet', 'matrix.parquet', 'bars.csv', 'qlib'])
    await expect(repeat(name, scratchFolder()), name).rejects.toThrow('would differ');
});

test('a folder that 0.1.0 wrote is brought up to date, and then has the new digests', async () => {
  const { app, old, read, backfill } = await restored();
  const out = join(old, 'parquet');
  const before = await readManifest(manifestOf(out));
  const options = { ...before.options, out } as ExportOptions;
  await backfill({ symbols: ['AAPL'], from: '2024-07-01', to: '2024-07-02' });

  expect(await exportBars(app, options, signal)).toMatchObject({
    bars: 54,
    files: { written: 1, unchanged: 4, removed: 0 },
  });
  const after = await readManifest(manifestOf(out));
  expect([before.contentVersion, after.contentVersion]).toEqual([undefined, 2]);
  expect(after.files[0]?.contentSha256).not.toBe(before.files[0]?.contentSha256);
  const rows = await parquetRows(`${out}/*/*/*.parquet`);
  expect(rows.filter(({ symbol }) => symbol === 'AAPL')).toEqual(
    (await read('AAPL', { adjust: 'all', with: options.with })).bars,
  );
  expect((await exportBars(app, options, signal)).files).toEqual({ written: 0, unchanged: 5, removed: 0 });
});
