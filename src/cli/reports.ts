import { count, duration, formatNumber } from '../base/words.js';
import type { Preview, Summary } from '../ingest/contract.js';
import { isTickKind } from '../market/dataset.js';
import { type Format, lines, paragraphs, print, printJson, table } from './output.js';

const PLAN_LINES = 30;

export function describeSummary(summary: Summary): string {
  const { message, timeframe, sources, notes, failures, failed, seconds } = summary;
  const received = isTickKind(timeframe) ? `${timeframe} and bars received` : 'bars received';
  const more =
    failed > failures.length
      ? [`${formatNumber(failed - failures.length)} more are in data_ingestion.symbol_data_status.`]
      : [];
  // An outage gives many symbols the same line.
  const alike = new Map<string, string[]>();
  for (const { symbol, missing, reason } of failures) {
    const problem = `Missing ${missing}. ${reason}`;
    alike.set(problem, [...(alike.get(problem) ?? []), symbol]);
  }
  return paragraphs(
    lines([`${message} It took ${duration(seconds)}.`]),
    table(sources.map(({ bars, ...source }) => ({ ...source, [received]: bars }))),
    lines(notes),
    lines([...[...alike].flatMap(([problem, symbols]) => [symbols.join(', '), `  ${problem}`]), ...more]),
  );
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
  result: Summary | Preview | undefined,
  format: Format,
  simulated: boolean,
): Promise<void> {
  if (!result) return;
  if (format === 'json') await printJson(simulated ? { ...result, simulated } : result);
  else await print(result.status === 'dry-run' ? describePreview(result) : describeSummary(result));
  if (result.status === 'incomplete') process.exitCode = 1;
}
