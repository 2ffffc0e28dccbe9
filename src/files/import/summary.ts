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
