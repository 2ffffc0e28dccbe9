import { resolve } from 'node:path';
import { NotFoundError, present } from '../base/errors.js';
import { count, someOf } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { parseBarQuery } from '../query/bar-query.js';
import { timeframeToFetch } from '../query/hints.js';
import { streamBars } from '../query/stream-bars.js';
import { settledMoment } from '../store/bars/moment.js';
import type { Database, Db } from '../store/database.js';
import { tryToHold } from '../store/file-locks.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { writeBars } from './bar-table.js';
import { destinationFor } from './destination.js';
import { Draft, type FileCounts } from './draft.js';
import type { Job } from './job.js';
import { CONTENT_VERSION, type ExportedFile, type Manifest, sameContent } from './manifest.js';
import { writeMatrix } from './matrix.js';
import { chosenMembers, type Member, recordedMembers } from './members.js';
import type { CheckedOptions } from './options.js';
import { writeQlib } from './qlib.js';

const MAX_SUMMARY_WARNINGS = 20;
const MAX_WARNING_LENGTH = 500;

export interface ExportContext {
  readonly database: Database;
  readonly cache: MarketCache;
  readonly now: () => number;
  readonly simulated: boolean;
  /** Told of instruments done and bars read so far. */
  readonly onProgress?: (progress: { done: number; total: number; bars: number }) => void;
}

/** Small, whatever the size of the export. */
export interface ExportSummary {
  readonly out: string;
  readonly manifest: string;
  readonly asOf: string;
  readonly simulated: boolean;
  /** Those that had bars. */
  readonly symbols: number;
  readonly bars: number;
  readonly files: FileCounts;
  /** The first few. The manifest has all. */
  readonly warnings: readonly string[];
}

interface Run {
  readonly context: ExportContext;
  readonly options: CheckedOptions;
  readonly original: Manifest | undefined;
  readonly signal: AbortSignal;
  readonly moment: Date;
}

/** @param original The manifest of the export to make again, if it is not a new one. */
export async function runExport(
  context: ExportContext,
  options: CheckedOptions,
  original: Manifest | undefined,
  signal: AbortSignal,
): Promise<ExportSummary> {
  const { database, simulated } = context;
  const now = await settledMoment(database.db, signal);
  // A time that is still to come would read differently once it has passed.
  const moment = new Date(Math.min(+now, +new Date(original?.asOf ?? options.asOf ?? now)));
  const destination = destinationFor(options);
  return database.snapshot(async (db) => {
    if (!(await tryToHold(db, destination.manifest)))
      throw new Error(`Another export to ${options.out} is running. Try again when it has finished.`);
    const draft = await Draft.begin(destination, simulated);
    try {
      const manifest = await writeFiles(db, draft, { context, options, original, signal, moment });
      if (original) requireSame(original, manifest.files);
      signal.throwIfAborted();
      const { asOf, bars, instruments, warnings } = manifest;
      return {
        out: resolve(options.out),
        manifest: destination.manifest,
        asOf,
        simulated,
        symbols: instruments.length,
        bars,
        files: draft.publish(manifest),
        warnings: firstFew(warnings),
      };
    } finally {
      draft.close();
    }
  });
}

async function writeFiles(
  db: Db,
  draft: Draft,
  { context, options, original, signal, moment }: Run,
): Promise<Manifest> {
  const { cache, simulated, onProgress } = context;
  const { out: _, ...recorded } = options;
  const { from, to, timeframe, fromTrades, hours, adjust, source } = options;
  const asOf = options.asOf && moment.toISOString();
  const query = parseBarQuery({
    from,
    to,
    timeframe,
    fromTrades,
    hours,
    adjust,
    source,
    asOf,
    with: options.with,
  });
  const selected = original
    ? { members: await recordedMembers(db, original.instruments), warnings: [] }
    : await chosenMembers(db, options, context.now());
  const { members } = selected;
  const warnings = [...selected.warnings];
  const calendars = await loadCalendars(db);
  const snapshot = { db, cache, calendars, now: context.now(), moment };
  const withBars = new Set<Member>();
  const contentVersion = original ? original.contentVersion : CONTENT_VERSION;
  let bars = 0;

  const job: Job = {
    options,
    query,
    simulated,
    contentVersion: contentVersion ?? 1,
    nyse: calendars.XNYS,
    draft,
    signal,
    warn: (warning) => warnings.push(warning),
    async *read(formulas) {
      let done = 0;
      const instruments = members.map(({ instrument }) => instrument);
      for await (const stream of streamBars(snapshot, instruments, query, formulas)) {
        signal.throwIfAborted();
        const member = present(members[done]);
        for await (const chunk of stream.chunks) {
          withBars.add(member);
          bars += chunk.bars.length;
          yield { ...chunk, member };
          onProgress?.({ done, total: members.length, bars });
        }
        warnings.push(...stream.warnings);
        done += 1;
      }
      if (bars > 0) return;
      throw new NotFoundError(
        `No bars match, so nothing was exported. Fetch some with: barkeep backfill --timeframe ${timeframeToFetch(query)}`,
      );
    },
  };
  await (options.matrix
    ? writeMatrix(job, options.matrix)
    : options.format === 'qlib'
      ? writeQlib(job)
      : writeBars(job));

  const instruments = [...withBars].map(({ entry }) => entry);
  const empty = members.filter((member) => !withBars.has(member)).map(({ entry }) => entry.name);
  const renamed = instruments
    .filter(({ symbol, name }) => name !== symbol)
    .map(({ symbol, name }) => `${symbol} is ${name}`);
  if (renamed.length > 0)
    warnings.unshift(`To keep names apart, ${someOf(renamed)}. The manifest has each one's id.`);
  if (empty.length > 0 && !options.all) warnings.unshift(`No bars of ${someOf(empty, 20)} match.`);
  return {
    barkeepExport: 1,
    contentVersion,
    asOf: moment.toISOString(),
    simulated,
    options: recorded,
    bars,
    warnings: original?.warnings ?? warnings,
    instruments,
    files: draft.files,
  };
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
      'Either this is another database, or since then bars were deleted or moved to another instrument, or the calendar ' +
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
