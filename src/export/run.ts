import { resolve } from 'node:path';
import { count, someOf } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { settledMoment } from '../store/bars/moment.js';
import type { Database } from '../store/database.js';
import { tryToHold } from '../store/file-locks.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { writeStockBars } from './bars.js';
import { destinationFor } from './destination.js';
import { Draft, type FileCounts } from './draft.js';
import type { OnProgress } from './job.js';
import { writeKind } from './kinds.js';
import { CONTENT_VERSION, type ExportedFile, type Manifest, sameContent } from './manifest.js';
import type { CheckedOptions, ExportKind } from './options.js';

const MAX_SUMMARY_WARNINGS = 20;
const MAX_WARNING_LENGTH = 500;

export interface ExportContext {
  readonly database: Database;
  readonly cache: MarketCache;
  readonly now: () => number;
  readonly simulated: boolean;
  readonly onProgress?: OnProgress;
}

/** Small, whatever the size of the export. */
export interface ExportSummary {
  readonly out: string;
  readonly manifest: string;
  readonly asOf: string;
  readonly simulated: boolean;
  readonly kind?: ExportKind;
  /** Those that had rows. */
  readonly symbols: number;
  /** Or rows of another kind. */
  readonly bars: number;
  readonly files: FileCounts;
  /** The first few. The manifest has all. */
  readonly warnings: readonly string[];
}

/** @param original The manifest of the export to make again, if it is not a new one. */
export async function runExport(
  context: ExportContext,
  options: CheckedOptions,
  original: Manifest | undefined,
  signal: AbortSignal,
): Promise<ExportSummary> {
  const { database, cache, simulated, onProgress } = context;
  const now = await settledMoment(database.db, signal);
  // A time that is still to come would read differently once it has passed.
  const moment = new Date(Math.min(+now, +new Date(original?.asOf ?? options.asOf ?? now)));
  const destination = destinationFor(options);
  return database.snapshot(async (db) => {
    if (!(await tryToHold(db, destination.manifest)))
      throw new Error(`Another export to ${options.out} is running. Try again when it has finished.`);
    const draft = await Draft.begin(destination, simulated, options.kind);
    try {
      const snapshot = { db, cache, calendars: await loadCalendars(db), now: context.now(), moment };
      const contentVersion = original ? original.contentVersion : CONTENT_VERSION;
      const run = {
        options,
        simulated,
        contentVersion: contentVersion ?? 1,
        draft,
        signal,
        snapshot,
        original,
        onProgress,
      } as const;
      const { out, ...recorded } = options;
      const { kind = 'bars' } = options;
      const { rows, symbols, instruments, ...told } = await (kind === 'bars'
        ? writeStockBars(run)
        : writeKind(run, kind));
      if (original) requireSame(original, draft.files);
      signal.throwIfAborted();
      const [asOf, warnings] = [moment.toISOString(), original?.warnings ?? told.warnings];
      const manifest: Manifest = {
        barkeepExport: 1,
        contentVersion,
        asOf,
        simulated,
        options: recorded,
        bars: rows,
        warnings,
        instruments,
        files: draft.files,
      };
      return {
        out: resolve(out),
        manifest: destination.manifest,
        asOf,
        simulated,
        kind: options.kind,
        symbols,
        bars: rows,
        files: draft.publish(manifest),
        warnings: firstFew(warnings),
      };
    } finally {
      draft.close();
    }
  });
}

function requireSame(original: Manifest, files: readonly ExportedFile[]): void {
  const differing = original.files.filter((file, position) => !sameContent(file, files[position]));
  if (differing.length === 0 && files.length === original.files.length) return;
  throw new Error(
    `The data set cannot be made again, so nothing was written: ${
      someOf(
        differing.map(({ path }) => path),
        3,
      ) || 'the files'
    } would differ. ` +
      'Either this is another database, or since then rows were deleted or moved to another instrument, or the calendar ' +
      `or the order of sources changed. For the nearest, export with the manifest's options and --as-of ${original.asOf}`,
  );
}

function firstFew(warnings: readonly string[]): string[] {
  const more = warnings.length - MAX_SUMMARY_WARNINGS;
  const shown = warnings
    .slice(0, MAX_SUMMARY_WARNINGS)
    .map((text) =>
      text.length > MAX_WARNING_LENGTH
        ? `${text.slice(0, MAX_WARNING_LENGTH)}... (the manifest has the rest)`
        : text,
    );
  return more > 0 ? [...shown, `The manifest has ${count(more, 'more warning')}.`] : shown;
}
