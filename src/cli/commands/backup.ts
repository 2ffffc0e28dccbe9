import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { UsageError } from '../../base/errors.js';
import { count, someOf } from '../../base/words.js';
import { App, locateServices } from '../../runtime/app.js';
import type { Config } from '../../runtime/config.js';
import { createLogger } from '../../runtime/logger.js';
import type { Manifest } from '../../store/backup/manifest.js';
import type { Backup } from '../../store/backup/restore.js';
import { Database } from '../../store/database.js';
import { print, tell } from '../output.js';
import { configFor, interruption } from '../session.js';

/** Unlike `withApp`, this does not migrate: a backup takes the schema as it is, and a restore needs none. */
async function withDatabase(config: Config, use: (database: Database) => Promise<void>): Promise<void> {
  const { addresses, release } = await locateServices(config, ['postgres'], (level, message) => {
    if (level === 'warn') tell(message);
  });
  const database = new Database(addresses.postgres ?? '', createLogger(config.logLevel ?? 'error'));
  try {
    await database.requireReachable();
    await use(database);
  } finally {
    await database.close();
    await release();
  }
}

function describe({ simulated, takenAt, migration }: Manifest): string {
  return `${simulated ? 'simulated ' : ''}data as of ${takenAt} (schema ${migration})`;
}

async function backUpTo(path: string, { force }: { force?: boolean }, command: Command): Promise<void> {
  if (!force && existsSync(path)) throw new UsageError(`${path} exists. Name another file, or add --force.`);
  const { backUp } = await import('../../store/backup/backup.js');
  const { config } = await configFor(command, {});
  const stopping = new AbortController();
  interruption().then(() => stopping.abort());
  await withDatabase(config, async (database) => {
    const { manifest, rows } = await backUp(database, path, stopping.signal).catch((error) => {
      throw stopping.signal.aborted ? new Error('Cancelled. No backup was written.') : error;
    });
    await print(`Wrote ${path}: ${count(rows, 'row')} of ${describe(manifest)}.\n`);
  });
}

async function restoreFrom(backup: Backup, command: Command): Promise<void> {
  const { restore } = await import('../../store/backup/restore.js');
  // As for a service, a running demo is not what is meant unless --sandbox says so.
  const { config } = await configFor(command, { service: true });
  if (config.sandbox && !backup.manifest.simulated)
    throw new UsageError('This backup holds real data, which the sandbox cannot use. Leave out --sandbox.');
  await withDatabase(config, async (database) => {
    const { manifest, rows, skipped } = await restore(database, backup);
    await print(`Restored ${count(rows, 'row')} of ${describe(manifest)}.\n`);
    const app = await App.open(config, { log: createLogger(config.logLevel ?? 'error') });
    await app.cache.forgetBars();
    await app.close();
    if (app.migrated.length > 0) await print(`Applied ${app.migrated.join(', ')}.\n`);
    if (skipped.length > 0)
      throw new Error(`Left out tables that are not Barkeep's: ${someOf(skipped)}. Copy them with pg_dump.`);
  });
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .description('write all the data to one file, while Barkeep runs or not')
    .argument('<file>')
    .option('--force', 'replace the file if it exists')
    .action(backUpTo);

  program
    .command('restore')
    .description('fill a new home or an empty database from a backup')
    .argument('<file>')
    .option('--check', 'only verify the file')
    .action(async (path: string, { check }: { check?: boolean }, command: Command) => {
      const { withBackup } = await import('../../store/backup/restore.js');
      await withBackup(path, (backup) =>
        check ? print(`${path} is intact: ${describe(backup.manifest)}.\n`) : restoreFrom(backup, command),
      );
    });
}
