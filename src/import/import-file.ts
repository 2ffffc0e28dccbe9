import { count, someOf } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { horizonsOf } from '../ingest/plan/horizon.js';
import { ALL_TIME } from '../market/ranges.js';
import { whileHolding } from '../store/file-locks.js';
import { type Run, savePlan } from '../store/runs/runs.js';
import { registerImportSource } from '../store/sources/sources.js';
import { checkCalendars } from './calendar-check.js';
import { describeReading, nextCommand, warningsOf } from './explain.js';
import { Owners } from './owners.js';
import { type Reading, type Setting, withReading } from './reading.js';
import { requireBasis, sourceFor } from './source-name.js';
import { BarStorer, type ImportContext } from './store-bars.js';
import { type FileReport, NO_COUNTS } from './summary.js';
import type { LocalFile } from './unpack.js';

function warningsOfStoring({ counts, firstReject, unfinished, formerHolders }: BarStorer): string[] {
  const former = [...formerHolders].map(({ id, symbol }) => `id:${id} (${symbol})`);
  return [
    firstReject &&
      `${count(counts.quarantined, 'row')} went to the table quarantine, such as ${firstReject}.`,
    unfinished > 0 && `Left out ${count(unfinished, 'bar')} whose time has not ended.`,
    former.length > 0 && `Some rows went to whoever had their ticker on the day: ${someOf(former)}.`,
  ].filter((each) => typeof each === 'string');
}

async function store(
  context: ImportContext,
  reading: Reading,
  run: Run,
  setting: Setting,
): Promise<FileReport> {
  const { database } = context;
  const { options, calendars, signal } = setting;
  const { file, basis, scan, symbols, clock } = reading;
  if (!context.simulated && reading.dialect.layout.names.includes('simulated'))
    throw new FileError(
      'Its column "simulated" marks it as an export of the sandbox, whose prices are made up. Add --sandbox.',
    );
  const known = await Owners.read(database.db, scan.allSeries, symbols.inRows);
  const { source, warnings: splices } = await sourceFor(database.db, reading, known, options);
  const warnings = [
    ...warningsOf(reading),
    ...(await checkCalendars(database.db, reading, known)),
    ...splices,
  ];
  const report = { file: file.label, error: null, understood: describeReading(reading, source, options) };
  if (options.dryRun) {
    const faulty = scan.faulty + reading.unreadable.length;
    if (faulty > 0) warnings.push(`${count(faulty, 'row')} would go to quarantine.`);
    return { ...report, ...NO_COUNTS, warnings, next: null };
  }

  await registerImportSource(database.db, source, basis);
  // Another import may have taken the name since.
  await requireBasis(database.db, source, basis);
  await savePlan(database, run, []);
  const horizons = horizonsOf(
    { type: 'backfill', startedAt: context.now(), range: ALL_TIME, timeframe: clock.timeframe },
    calendars,
  );
  const owners = await known.completed(database);
  const storer = new BarStorer(context, reading, { runId: run.id, source, owners, horizons }, signal);
  await storer.store();
  return {
    ...report,
    ...storer.counts,
    warnings: [...warnings, ...warningsOfStoring(storer)],
    next: nextCommand(reading, source),
  };
}

/** Stores a file only once all of it has been understood. */
export function importFile(
  context: ImportContext,
  file: LocalFile,
  run: Run,
  setting: Setting,
): Promise<FileReport> {
  return withReading(file, setting, (reading) => {
    const work = (): Promise<FileReport> => store(context, reading, run, setting);
    if (reading.basis === 'raw' || setting.options.dryRun) return work();
    // Two at once would each find a source free of the other's bars.
    return whileHolding(context.database, `import ${reading.basis}`, setting.signal, work);
  });
}
