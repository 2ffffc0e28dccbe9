#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, NotFoundError, UsageError } from '../base/errors.js';
import { addAccountCommand } from './commands/account.js';
import { addAlertsCommands } from './commands/alerts.js';
import { addApplyCommand } from './commands/apply.js';
import { addBackupCommands } from './commands/backup.js';
import { addBarsCommand } from './commands/bars.js';
import { addCalendarCommands } from './commands/calendar.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addEventsCommand } from './commands/events.js';
import { addExportCommand } from './commands/export.js';
import { addFindingsCommands, addFixCommands } from './commands/findings.js';
import { addFundamentalsCommand } from './commands/fundamentals.js';
import { addImportCommand } from './commands/import.js';
import { addIngestCommands } from './commands/ingest.js';
import { addOptionsCommands } from './commands/options.js';
import { addQualityCommand } from './commands/quality.js';
import { addServiceCommands } from './commands/serve.js';
import { addStatusCommand } from './commands/status.js';
import { addSymbolsCommands } from './commands/symbols.js';
import { addTicksCommand } from './commands/ticks.js';
import { addUniversesCommands } from './commands/universes.js';
import { tell } from './output.js';

const { version, description } = createRequire(import.meta.url)('../../../package.json') as Record<
  string,
  string
>;

const program = new Command('barkeep')
  .description(description ?? '')
  .version(version ?? '')
  .option('--sandbox', 'use simulated providers, in a home of their own')
  .configureHelp({ showGlobalOptions: true })
  .exitOverride();

addServiceCommands(program);
addIngestCommands(program);
addBarsCommand(program);
addTicksCommand(program);
addOptionsCommands(program);
addImportCommand(program);
addExportCommand(program);
addSymbolsCommands(program);
addQualityCommand(program);
addFindingsCommands(program);
addFixCommands(program);
addFundamentalsCommand(program);
addAccountCommand(program);
addUniversesCommands(program);
addApplyCommand(program);
addCalendarCommands(program);
addEventsCommand(program);
addAlertsCommands(program);
addBackupCommands(program);
addStatusCommand(program);
addDoctorCommand(program);

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  tell(messageOf(error));
  return error instanceof UsageError && !(error instanceof NotFoundError) ? 2 : 1;
}

// `barkeep bars | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : exitCodeOf(error)),
);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
}
// Everything is closed by now, but a query to Temporal that nobody waits for may still hold the process.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
