import { statSync } from 'node:fs';
import { join } from 'node:path';
import { parseInput } from '../base/input.js';
import { FOLDER_MANIFEST } from './destination.js';
import { readManifest } from './manifest.js';
import { type ExportOptions, exportOptions } from './options.js';
import { type ExportContext, type ExportSummary, runExport } from './run.js';

export type { ExportOptions } from './options.js';
export type { ExportContext, ExportSummary } from './run.js';

/** Writes an export, or brings one up to date. If it fails or is aborted, the last one stands. */
export async function exportBars(
  context: ExportContext,
  options: ExportOptions,
  signal: AbortSignal,
): Promise<ExportSummary> {
  return runExport(context, parseInput(exportOptions, options), undefined, signal);
}

/** Makes the data set of a manifest again, or fails if it would not be the same. */
export async function repeatExport(
  context: ExportContext,
  { manifest, out }: { manifest: string; out: string },
  signal: AbortSignal,
): Promise<ExportSummary> {
  const isFolder = statSync(manifest, { throwIfNoEntry: false })?.isDirectory();
  const original = await readManifest(isFolder ? join(manifest, FOLDER_MANIFEST) : manifest);
  return runExport(context, parseInput(exportOptions, { ...original.options, out }), original, signal);
}
