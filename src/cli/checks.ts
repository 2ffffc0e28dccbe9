// What `quality`, `findings` and `symbols select` share.
import type { Command } from 'commander';
import { requireOrder } from '../base/input.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, type DateRange } from '../market/ranges.js';
import type { QualitySummary } from '../quality/contract.js';
import { qualityReport } from '../quality/report.js';
import type { App } from '../runtime/app.js';
import { wantedHistory } from '../spec/wants.js';
import { instrumentsWithBars } from '../store/symbols/instruments.js';
import { type Selection, selectInstruments } from '../symbols/selection.js';
import { dateOption, onOption, universeOption } from './arguments.js';
import { runWorkflow } from './follow.js';
import { type Format, warn } from './output.js';

export interface SelectionOptions extends Selection {
  readonly all?: boolean;
  readonly format: Format;
}

/** Adds the arguments that choose symbols and days. */
export function withSelection(command: Command): Command {
  return command
    .argument('[symbols...]', 'tickers or wildcards (default: the tracked ones)')
    .option('--all', 'every symbol that has bars')
    .addOption(universeOption())
    .addOption(onOption())
    .addOption(dateOption('from', 'first day'))
    .addOption(dateOption('to', 'last day'));
}

export function rangeOf({ from = ALL_TIME.from, to = ALL_TIME.to }: Selection): DateRange {
  requireOrder(from, to);
  return { from, to };
}

export async function selected(app: App, options: SelectionOptions): Promise<Instrument[]> {
  if (options.all) return instrumentsWithBars(app.database.db);
  const { instruments, warnings } = await selectInstruments(app.database.db, options, app.now());
  warn(warnings);
  return instruments;
}

export function checkNow(
  app: App,
  options: SelectionOptions & { mend: boolean; detach?: boolean },
): Promise<QualitySummary | undefined> {
  const { symbols, universe, on, all, from, to, mend } = options;
  return runWorkflow(
    app,
    'qualityCheck',
    { symbols, universe, on, all, from, to, mend, full: true },
    options,
  );
}

/** From one snapshot: a check that commits meanwhile must not make a symbol look checked and free of findings. */
export function reportOn(
  { database, config, now }: App,
  instruments: readonly Instrument[],
  selection: Selection,
): ReturnType<typeof qualityReport> {
  return database.snapshot(async (db) =>
    qualityReport(db, instruments, rangeOf(selection), config.quality.maxMissing, {
      wants: await wantedHistory(db, config.fillHistory, now()),
      now: now(),
    }),
  );
}

export const SCORE_COLUMNS = [
  'symbol',
  'grade',
  'bars',
  'firstBar',
  'lastBar',
  'coverage',
  'longestGap',
  'critical',
  'warnings',
];
