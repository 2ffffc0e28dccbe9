import type { Command } from 'commander';
import { count, duration, formatBytes, someOf } from '../../base/words.js';
import type { Preview } from '../../ingest/contract.js';
import { localDate, NEW_YORK } from '../../market/dates.js';
import type { App } from '../../runtime/app.js';
import type { SpecSummary } from '../../spec/contract.js';
import type { Plan } from '../../spec/plan.js';
import type { Spec } from '../../spec/schema.js';
import { runWorkflow } from '../follow.js';
import { type Format, formatOption, lines, paragraphs, print, printJson, table, tell } from '../output.js';
import { EVERYTHING, withApp } from '../session.js';

interface Options {
  readonly dryRun?: boolean;
  readonly detach?: boolean;
  readonly format: Format;
}

const SIGNS = { add: '+', change: '~', remove: '-' };
const SYMBOLS_SHOWN = 10;

function describePlan({ changes, tracks, untracks, deletes }: Plan): string[] {
  const listed = (symbols: readonly string[]): string =>
    `${count(symbols.length, 'symbol')}: ${someOf(symbols, SYMBOLS_SHOWN)}`;
  return [
    ...(changes.length === 0 ? ['The spec is unchanged.'] : []),
    ...changes.map(({ change, what }) => `${SIGNS[change]} ${what}`),
    ...(tracks.length > 0 ? [`Starts tracking ${listed(tracks)}.`] : []),
    ...(untracks.length > 0 ? [`Stops tracking ${listed(untracks)}. Stored bars stay.`] : []),
    ...(deletes ? [`Deletes ${deletes.what}.`] : []),
  ];
}

async function preview(app: App, plan: Plan, format: Format): Promise<void> {
  const { backfills, captures, ...difference } = plan;
  const costs = [];
  const notes = new Set(plan.notes);
  let bytes = 0;
  for (const input of backfills) {
    const result = await runWorkflow<Preview>(app, 'backfill', { ...input, dryRun: true }, { format });
    const { timeframe, options, from, symbols } = input;
    bytes += result?.bytes ?? 0;
    for (const { source, requests, seconds } of result?.sources ?? []) {
      costs.push({
        timeframe: options ? `options-${timeframe}` : String(timeframe),
        from,
        symbols: symbols?.length ?? 'all',
        source,
        requests,
        seconds,
      });
    }
    for (const note of result?.notes ?? []) notes.add(note);
  }
  if (bytes > 0) notes.add(`The ticks take about ${formatBytes(bytes)} of disk.`);
  const chains = { requests: 0, seconds: 0 };
  for (const input of captures) {
    const result = await runWorkflow<Preview>(app, 'optionChains', { ...input, dryRun: true }, { format });
    chains.requests += result?.requests ?? 0;
    chains.seconds += result?.seconds ?? 0;
    for (const note of result?.notes ?? []) notes.add(note);
  }
  if (chains.requests > 0)
    notes.add(
      `The chains take about ${count(chains.requests, 'request')} in ${duration(chains.seconds)}, every session.`,
    );
  const requests = costs.reduce((sum, cost) => sum + cost.requests, 0);
  const seconds = costs.reduce((sum, cost) => sum + cost.seconds, 0);
  const price =
    requests === 0 ? 'nothing to fetch' : `about ${count(requests, 'request')} in ${duration(seconds)}`;
  const message = `Dry run: ${price}${plan.deletes ? '' : ', and nothing to delete'}.`;
  if (format === 'json')
    return printJson({
      status: 'dry-run',
      message,
      ...difference,
      requests,
      seconds,
      bytes,
      costs,
      chains,
      notes: [...notes],
    });
  const rows = costs.map(({ seconds, ...cost }) => ({ ...cost, time: duration(seconds) }));
  return print(paragraphs(lines(describePlan(plan)), table(rows), lines([...notes, message])));
}

async function apply(app: App, spec: Spec, plan: Plan, options: Options): Promise<void> {
  const { applySpec } = await import('../../spec/follow.js');
  const revision = await applySpec(app, spec);
  for (const line of describePlan(plan)) tell(line);
  if (!app.config.schedules)
    tell('BARKEEP_SCHEDULES is false, so nothing keeps the spec true until it is applied again.');
  const summary = await runWorkflow<SpecSummary>(app, 'specSync', { revision }, options);
  if (!summary) return;
  const { changes, tracks, untracks } = plan;
  if (options.format === 'json') await printJson({ ...summary, revision, changes, tracks, untracks });
  else
    await print(
      lines([...summary.notes, ...summary.failures.flatMap((text) => text.split('\n')), summary.message]),
    );
  if (summary.status === 'incomplete') process.exitCode = 1;
}

export function addApplyCommand(program: Command): void {
  program
    .command('apply')
    .description(
      'keep what a spec declares: symbols, history, chains, streams, imports, exports and retention',
    )
    .argument('<spec>', 'a YAML or JSON file')
    .option('--dry-run', 'print the difference, its cost in requests and what would be deleted')
    .option('--detach', 'store the spec, start its run and return at once')
    .addOption(formatOption('table', 'json'))
    .action(async (path: string, options: Options, command: Command) => {
      const [{ readSpecFile }, { planSpec }] = await Promise.all([
        import('../../spec/read.js'),
        import('../../spec/plan.js'),
      ]);
      const file = await readSpecFile(path, localDate(Date.now(), NEW_YORK));
      await withApp(command, { start: EVERYTHING }, async (app) => {
        const plan = await planSpec(app.database.db, file, app.now());
        await (options.dryRun ? preview(app, plan, options.format) : apply(app, file.spec, plan, options));
      });
    });
}
