import { UsageError } from '../../base/errors.js';
import type { IngestContext } from '../../ingest/context.js';
import type { ImportOptions } from './options.js';
import type { ImportSummary } from './summary.js';

export { type ImportOptions, importOptions } from './options.js';
export type { FileReport, ImportSummary } from './summary.js';

/** Imports files, folders and URLs. A file that is refused is reported in the summary, not thrown. */
export async function importFiles(
  _context: Pick<IngestContext, 'database' | 'cache' | 'now' | 'log'>,
  _inputs: readonly string[],
  _options: ImportOptions,
  _signal: AbortSignal,
): Promise<ImportSummary> {
  throw new UsageError('Files cannot be imported yet.');
}
