import { z } from 'zod';
import type { Env } from '../base/env.js';
import { messageOf, NotFoundError, present, UsageError } from '../base/errors.js';
import { fields, oneOf, parseInput } from '../base/input.js';
import { count } from '../base/words.js';
import { rowNoun } from '../export/options.js';
import type { IngestContext } from '../ingest/context.js';
import type { Db } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { type AppliedSpec, lockSpec, readSpec } from './applied.js';
import type { JobName, Outcome } from './contract.js';
import type { ExportJob, ImportJob, Spec } from './schema.js';
import { recordOutcome } from './troubles.js';
import { expandUrl, withoutSecrets } from './urls.js';

export interface SpecContext extends IngestContext {
  /** Where the variables in URLs come from. */
  readonly env: Env;
  readonly simulated: boolean;
}

type Job = { name: string } & ({ kind: 'import'; terms: ImportJob } | { kind: 'export'; terms: ExportJob });

const MAX_REMARKS = 5;
const DROPPED: Outcome = { status: 'complete', message: 'It is no longer in the spec.' };

const jobsInput = fields({
  kind: oneOf(['import', 'export']).optional(),
  name: z.string('must be text').optional(),
});

export type JobsInput = z.input<typeof jobsInput>;

/** Imports come first, so that exports have their bars. */
export function jobsIn({ imports = {}, exports = {} }: Spec): Job[] {
  return [
    ...Object.entries(imports).map(([name, terms]) => ({ kind: 'import' as const, name, terms })),
    ...Object.entries(exports).map(([name, terms]) => ({ kind: 'export' as const, name, terms })),
  ];
}

function nameOf({ kind, name }: Job): JobName {
  return { kind, name };
}

function findJob(spec: Spec, { kind, name }: JobName): Job | undefined {
  return jobsIn(spec).find((job) => job.kind === kind && job.name === name);
}

function doneKey({ kind, name }: JobName): `spec_done ${string}` {
  return `spec_done ${kind} ${name}`;
}

async function hasSucceeded(db: Db, job: JobName, revision: number): Promise<boolean> {
  return (await readSetting(db, doneKey(job))) === String(revision);
}

/** Those that have not succeeded since the spec changed, and so do not wait for their interval. */
export async function pendingJobs(db: Db, { spec, revision }: AppliedSpec): Promise<JobName[]> {
  const pending: JobName[] = [];
  for (const job of jobsIn(spec)) if (!(await hasSucceeded(db, job, revision))) pending.push(nameOf(job));
  return pending;
}

export async function chooseJobs(db: Db, input: unknown): Promise<JobName[]> {
  const { kind, name } = parseInput(jobsInput, input ?? {});
  const all = jobsIn((await readSpec(db)).spec);
  const chosen = all.filter((job) => (kind ?? job.kind) === job.kind && (name ?? job.name) === job.name);
  if (chosen.length > 0 || name === undefined) return chosen.map(nameOf);
  const known = all.map((job) => `${job.kind} ${job.name}`).join(', ') || 'none';
  throw new NotFoundError(`The spec has no ${kind ?? 'import or export'} of that name. It has ${known}.`);
}

async function runImport(context: SpecContext, terms: ImportJob, signal: AbortSignal): Promise<Outcome> {
  const { url: template, path, every: _, ...options } = terms;
  const url = template && expandUrl(template, context.env);
  const mask = (text: string): string => (url ? withoutSecrets(text, url) : text);
  // The importer logs each URL's path, which may hold a secret.
  const log = url ? context.log.child({}, { level: 'silent' }) : context.log;
  const { importFiles } = await import('../import/index.js');
  try {
    const { status, message, files } = await importFiles(
      { ...context, log },
      [url ?? present(path)],
      options,
      signal,
    );
    const errors = files.flatMap(({ error }) => error ?? []);
    const warnings = new Set(files.flatMap((file) => file.warnings));
    return {
      status: status === 'complete' ? status : 'incomplete',
      message: mask([message, ...[...errors, ...warnings].slice(0, MAX_REMARKS)].join(' ')),
    };
  } catch (error) {
    signal.throwIfAborted();
    // A new error, as the first one's stack and cause would carry the URL into the history.
    throw new (error instanceof UsageError ? UsageError : Error)(mask(messageOf(error)));
  }
}

async function runExport(
  context: SpecContext,
  { every: _, ...options }: ExportJob,
  signal: AbortSignal,
): Promise<Outcome> {
  const { exportBars } = await import('../export/index.js');
  const { bars, symbols, out, warnings } = await exportBars(context, options, signal);
  const message = [
    `${count(bars, rowNoun(options.kind))} of ${count(symbols, 'symbol')} in ${out}.`,
    ...warnings.slice(0, MAX_REMARKS),
  ].join(' ');
  return { status: 'complete', message };
}

/** Ends the troubles of the jobs that a new spec drops, which would otherwise stay open for good. */
export async function endDroppedJobs(db: Db, before: Spec, after: Spec): Promise<void> {
  for (const job of jobsIn(before)) if (!findJob(after, job)) await recordOutcome(db, job, DROPPED);
}

export async function runJob(context: SpecContext, wanted: JobName, signal: AbortSignal): Promise<Outcome> {
  const { database, log } = context;
  const { spec, revision } = await readSpec(database.db);
  const job = findJob(spec, wanted);
  if (!job) return DROPPED;
  const record = (outcome: Outcome): Promise<void> =>
    database.transaction(async ({ db }) => {
      if (!findJob((await lockSpec(db)).spec, job)) return;
      if (outcome.status === 'complete' && !(await hasSucceeded(db, job, revision)))
        await writeSetting(db, doneKey(job), String(revision));
      await recordOutcome(db, job, outcome);
    });
  const running =
    job.kind === 'import' ? runImport(context, job.terms, signal) : runExport(context, job.terms, signal);
  const outcome = await running.catch(async (error: unknown) => {
    if (!signal.aborted) await record({ status: 'incomplete', message: messageOf(error) });
    throw error;
  });
  log[outcome.status === 'complete' ? 'info' : 'warn']({ [job.kind]: job.name }, outcome.message);
  await record(outcome);
  return outcome;
}
