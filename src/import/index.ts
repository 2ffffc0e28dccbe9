import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileError } from '../formats/file-error.js';
import { finishRun } from '../store/runs/runs.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { refreshUniverses } from '../symbols/universe-define.js';
import { importFile } from './import-file.js';
import { findFiles } from './inputs.js';
import { LIMITS } from './limits.js';
import { unitOfFile } from './open-sheet.js';
import type { ImportOptions } from './options.js';
import { requireFreeName } from './source-name.js';
import type { ImportContext } from './store-bars.js';
import { type FileReport, type ImportSummary, NO_COUNTS, summarize } from './summary.js';

export { importOptions } from './options.js';

function refusal(file: string, { line, message }: FileError, unit = 'line'): FileReport {
  const error = `${file}${line ? `, ${unit} ${line}` : ''}: ${message}`;
  return { file, error, understood: {}, ...NO_COUNTS, warnings: [], next: null };
}

/**
 * Imports files, folders and URLs. A file that is refused is reported in the summary, not thrown.
 * @param onFile Hears of each file as it is done.
 */
export async function importFiles(
  context: ImportContext,
  inputs: readonly string[],
  options: ImportOptions,
  signal: AbortSignal,
  onFile?: (report: FileReport) => Promise<void>,
): Promise<ImportSummary> {
  const { database, log } = context;
  await requireFreeName(database.db, options.source);
  const calendars = await loadCalendars(database.db);
  const id = randomUUID();
  const run = { id, workflowId: `import-${id}`, type: 'import', startedAt: context.now() };
  const folder = await mkdtemp(join(tmpdir(), 'barkeep-import-'));
  const setting = { folder, limits: LIMITS, signal, options, calendars };
  const reports: FileReport[] = [];
  try {
    for await (const found of findFiles(inputs, setting)) {
      const report =
        'error' in found
          ? refusal(found.label, found.error)
          : await importFile(context, found, run, setting).catch(async (error) => {
              if (!(error instanceof FileError)) throw error;
              return refusal(found.label, error, error.line ? await unitOfFile(found.path) : undefined);
            });
      log.debug({ file: report.file, added: report.added, error: report.error }, 'Read a file.');
      reports.push(report);
      await onFile?.(report);
    }
  } catch (error) {
    const stopped = { status: 'failed', message: 'The import stopped partway. Run it again to finish.' };
    // The database may be what failed.
    await finishRun(database, id, stopped).catch(() => undefined);
    throw error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  const summary = summarize(reports, options.dryRun === true);
  if (options.dryRun) return summary;
  await finishRun(database, id, { status: summary.status, message: summary.message });
  await refreshUniverses(database);
  return summary;
}
