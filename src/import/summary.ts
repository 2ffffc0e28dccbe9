import { count, formatNumber } from '../base/words.js';

export interface ImportCounts {
  readonly added: number;
  readonly revised: number;
  readonly unchanged: number;
  readonly quarantined: number;
  /** Splits and dividends that were new. */
  readonly actions: number;
}

export interface FileReport extends ImportCounts {
  /** A path, or a URL without its credentials and query. */
  readonly file: string;
  /** Why it was refused, with the line and the fix. Null if it was not. */
  readonly error: string | null;
  /** How it was read and why, by topic. */
  readonly understood: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
  /** The command that reads its bars. */
  readonly next: string | null;
}

export interface ImportSummary extends ImportCounts {
  /** `incomplete` if some files were refused, and `failed` if all were. */
  readonly status: 'complete' | 'incomplete' | 'failed';
  readonly message: string;
  readonly files: readonly FileReport[];
}

export const NO_COUNTS: ImportCounts = { added: 0, revised: 0, unchanged: 0, quarantined: 0, actions: 0 };

export function addCounts(a: ImportCounts, b: ImportCounts): ImportCounts {
  return {
    added: a.added + b.added,
    revised: a.revised + b.revised,
    unchanged: a.unchanged + b.unchanged,
    quarantined: a.quarantined + b.quarantined,
    actions: a.actions + b.actions,
  };
}

export function describeCounts({ added, revised, unchanged, quarantined, actions }: ImportCounts): string {
  const others = [
    [revised, 'revised'],
    [unchanged, 'unchanged'],
    [quarantined, 'in quarantine'],
    [actions, actions === 1 ? 'new split or dividend' : 'new splits and dividends'],
  ] as const;
  const parts = others.flatMap(([number, what]) => (number > 0 ? [`${formatNumber(number)} ${what}`] : []));
  return [count(added, 'new bar'), ...parts].join(', ');
}

export function summarize(files: readonly FileReport[], dryRun: boolean): ImportSummary {
  const totals = files.reduce<ImportCounts>(addCounts, NO_COUNTS);
  const refused = files.filter(({ error }) => error !== null).length;
  const read = count(files.length - refused, 'file');
  if (refused === files.length)
    return { status: 'failed', message: 'Nothing was imported.', ...totals, files };
  const done = dryRun
    ? `${read} can be imported. This was a dry run, and stored nothing.`
    : `Imported ${read}: ${describeCounts(totals)}.`;
  if (refused === 0) return { status: 'complete', message: done, ...totals, files };
  return { status: 'incomplete', message: `${done} Refused ${count(refused, 'file')}.`, ...totals, files };
}
