import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { destinationFor } from '../../src/export/destination.js';
import { Draft } from '../../src/export/draft.js';
import { exportOptions } from '../../src/export/options.js';
import { contentsOf, scratchFolder } from './support.js';

// Each export waits for the disk to sync, which the suite's databases keep busy.
vi.setConfig({ testTimeout: 120_000 });

const disk = vi.hoisted(() => ({ stepsLeft: Number.POSITIVE_INFINITY }));

// As after a kill, nothing is moved or removed from some step on.
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const killable =
    <Args extends unknown[]>(step: (...args: Args) => void) =>
    (...args: Args) => {
      if (disk.stepsLeft-- <= 0) throw new Error('killed');
      step(...args);
    };
  return { ...fs, renameSync: killable(fs.renameSync), rmSync: killable(fs.rmSync) };
});

const begin = (out: string, simulated = false) =>
  Draft.begin(destinationFor(exportOptions.parse({ format: 'qlib', out })), simulated);

async function publish(out: string, files: Record<string, string>) {
  const draft = await begin(out);
  try {
    for (const [path, text] of Object.entries(files)) await draft.add(path, (file) => writeFile(file, text));
    const facts = { asOf: '2025-01-01T00:00:00Z', simulated: false, options: {}, bars: 0 };
    return draft.publish({ barkeepExport: 1, ...facts, warnings: [], instruments: [], files: draft.files });
  } finally {
    draft.close();
  }
}

const visible = (out: string) =>
  Object.fromEntries(Object.entries(contentsOf(out)).filter(([path]) => !path.startsWith('.')));

const OLD = { 'a/1': 'old', 'a/2': 'old', 'b/3': 'same', 'c/4': 'old' };
const NEW = { 'a/1': 'new', 'a/2': 'new', 'b/3': 'same', 'd/5': 'new' };

test('only what differs is replaced, what is stale goes, and other files stay', async () => {
  const out = scratchFolder();
  await publish(out, OLD);
  writeFileSync(join(out, 'c/notes'), 'mine');
  expect(await publish(out, NEW)).toEqual({ written: 3, unchanged: 1, removed: 1 });
  expect(contentsOf(out)).toEqual({ ...NEW, 'c/notes': 'mine', '_manifest.json': expect.any(String) });
});

test('killed at any step, no manifest is wrong, old never sits beside new, and the next run finishes', async () => {
  const outcomes = new Set<string>();
  for (let steps = 0; steps < 12; steps++) {
    const out = scratchFolder();
    await publish(out, OLD);
    const before = visible(out);
    disk.stepsLeft = steps;
    await publish(out, NEW).catch((error) => expect(error.message).toBe('killed'));
    disk.stepsLeft = Number.POSITIVE_INFINITY;

    const { '_manifest.json': manifest, ...files } = visible(out);
    const outcome = !manifest ? 'between' : manifest === before['_manifest.json'] ? 'old' : 'new';
    outcomes.add(outcome);
    if (manifest) expect(files).toEqual(outcome === 'old' ? OLD : NEW);
    else expect(Object.values(files)).not.toEqual(expect.arrayContaining(['old', 'new']));

    (await begin(out)).close();
    expect(contentsOf(out)).toEqual({ ...(steps < 2 ? OLD : NEW), '_manifest.json': expect.any(String) });
  }
  expect([...outcomes]).toEqual(['old', 'between', 'new']);
});

test('a file that is not ours, or no longer is, stops the export before anything changes', async () => {
  const out = scratchFolder();
  await publish(out, OLD);
  mkdirSync(join(out, 'd'));
  writeFileSync(join(out, 'd/5'), 'mine');
  const before = contentsOf(out);
  await expect(publish(out, NEW)).rejects.toThrow('d/5 is in the way');
  await expect(begin(out, true)).rejects.toThrow('is of real data');
  expect(contentsOf(out)).toEqual(before);

  writeFileSync(join(out, 'c/4'), 'edited');
  await expect(publish(out, OLD)).rejects.toThrow('c/4 has been changed');
  rmSync(join(out, 'c/4'));
  expect(await publish(out, OLD)).toEqual({ written: 1, unchanged: 3, removed: 0 });

  const manifest = join(out, '_manifest.json');
  writeFileSync(manifest, readFileSync(manifest, 'utf8').replace('c/4', '../4'));
  await expect(publish(out, OLD)).rejects.toThrow('is not the manifest of a Barkeep export');
});
