import { groupBy } from '../base/group.js';
import { count, duration, formatNumber } from '../base/words.js';
import type { ChainSummary } from '../chains/contract.js';
import type { Preview, Summary } from '../ingest/contract.js';
import { isTickKind } from '../market/dataset.js';
import { type Format, lines, paragraphs, print, printJson, table } from './output.js';

const PLAN_LINES = 30;

/** An outage gives many symbols the same line. */
function byProblem<Failed extends { symbol: string }>(
  failures: readonly Failed[],
  problemOf: (failure: Failed) => string,
): string[] {
  return [...groupBy(failures, problemOf)].flatMap(([problem, alike]) => [
    alike.map(({ symbol }) => symbol).join(', '),
    `  ${problem}`,
  ]);
}

export function describeSummary(summary: Summary): string {
  const { message, timeframe, sources, notes, failures, failed, seconds } = summary;
  const received = isTickKind(timeframe) ? `${timeframe} and bars received` : 'bars received';
  const more =
    failed > failures.length
      ? [`${formatNumber(failed - failures.length)} more are in data_ingestion.symbol_data_status.`]
      : [];
  return paragraphs(
    lines([`${message} It took ${duration(seconds)}.`]),
    table(sources.map(({ bars, ...source }) => ({ ...source, [received]: bars }))),
    lines(notes),
    lines([...byProblem(failures, ({ missing, reason }) => `Missing ${missing}. ${reason}`), ...more]),
  );
}

function describeCaptures({ message, captures, notes, failures, failed, seconds }: ChainSummary): string {
  const more = failed > failures.length ? [`and ${formatNumber(failed - failures.length)} more`] : [];
  return paragraphs(
    lines([`${message} It took ${duration(seconds)}.`]),
    table(captures, ['symbol', 'session', 'contracts', 'source', 'feed', 'offHours', 'id']),
    lines(notes),
    lines([...byProblem(failures, ({ reason }) => reason), ...more]),
  );
}

function describe(result: Summary | ChainSummary | Preview): string {
  if (result.status === 'dry-run') return describePreview(result);
  return 'captures' in result ? describeCaptures(result) : describeSummary(result);
}

function describePreview({ message, sources, plan, notes }: Preview): string {
  const more =
    plan.length > PLAN_LINES ? `and more; --format json lists ${count(plan.length, 'line')}\n` : '';
  const times = sources.map(({ source, requests, perMinute, seconds }) => ({
    source,
    requests,
    'quota a minute': perMinute,
    time: duration(seconds),
  }));
  return paragraphs(table(plan.slice(0, PLAN_LINES)) + more, table(times), lines([...notes, message]));
}

/** Prints a run's result, and sets the exit code by it. */
export async function report(
  result: Summary | ChainSummary | Preview | undefined,
  format: Format,
  simulated: boolean,
): Promise<void> {
  if (!result) return;
  if (format === 'json') await printJson(simulated ? { ...result, simulated } : result);
  else await print(describe(result));
  if (result.status === 'incomplete') process.exitCode = 1;
}
