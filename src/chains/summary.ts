import { count, someOf } from '../base/words.js';
import type { IngestContext } from '../ingest/context.js';
import { finishRun } from '../store/runs/runs.js';
import type { Attempt, ChainFailure, ChainJob, ChainSummary, ChainTally, Target } from './contract.js';

const MAX_FAILURES = 100;

interface Outcome extends Target {
  readonly attempts: readonly Attempt[];
}

/** Symbols that have the same thing said of them share a sentence. */
function grouped(pairs: readonly (readonly [text: string, symbol: string])[]): [string, string][] {
  const symbols = new Map<string, Set<string>>();
  for (const [text, symbol] of pairs) symbols.set(text, (symbols.get(text) ?? new Set()).add(symbol));
  return [...symbols].map(([text, each]) => [text, someOf([...each])]);
}

function whyNot({ source, attempts }: Outcome, halted: ChainTally['halted']): string {
  const stopped = Object.entries(halted).flatMap(([name, why]) => ((source ?? name) === name ? why : []));
  const reasons = new Set([...stopped, ...attempts.flatMap(({ shortfall }) => shortfall ?? [])]);
  return [...reasons].join(' ') || 'No source that was asked has options on such a ticker.';
}

function notesOf(
  served: readonly Outcome[],
  captures: ChainSummary['captures'],
  { halted, notes }: ChainTally,
): string[] {
  const halts = Object.values(halted);
  const shortfalls = served.flatMap(({ symbol, attempts }) =>
    attempts.flatMap(({ shortfall }) =>
      shortfall && !halts.includes(shortfall) ? [[shortfall, symbol] as const] : [],
    ),
  );
  const marked = (text: string, has: (capture: ChainSummary['captures'][number]) => boolean): string[] =>
    grouped(captures.filter(has).map(({ symbol }) => [text, symbol])).map(
      ([, symbols]) => `${text}: ${symbols}.`,
    );
  return [
    // A failure gives these reasons itself.
    ...(served.length > 0 ? halts : []),
    ...grouped(shortfalls).map(([text, symbols]) => `${symbols}: ${text}`),
    ...notes,
    ...marked('Marked as indicative, since the quotes are estimates', ({ feed }) => feed === 'indicative'),
    ...marked('Marked as off-hours, since the quotes are not of an open market', ({ offHours }) => offHours),
  ];
}

function summarize(job: ChainJob, tally: ChainTally, now: number): ChainSummary {
  const outcomes = job.targets.map((target, position) => ({
    ...target,
    attempts: tally.attempts[position] ?? [],
  }));
  const stored = outcomes.flatMap(({ symbol, attempts }) =>
    attempts.flatMap(({ source, capture }) => (capture ? { symbol, source, ...capture } : [])),
  );
  const captures = [...new Map(stored.map((capture) => [capture.id, capture])).values()];
  const served = outcomes.filter(({ attempts }) => attempts.some(({ isWhole }) => isWhole));
  const failures: ChainFailure[] = [
    ...job.failures,
    ...outcomes.flatMap((outcome) => {
      const { symbol, attempts } = outcome;
      if (!served.includes(outcome)) return { symbol, reason: whyNot(outcome, tally.halted) };
      const isLate = job.isScheduled && attempts.every(({ capture }) => capture?.offHours ?? true);
      return isLate ? { symbol, reason: 'It was not captured while the market was open.' } : [];
    }),
  ];
  const sources = Object.entries(tally.requests).map(([source, requests]) => ({
    source,
    requests,
    captures: captures.filter((capture) => capture.source === source).length,
  }));
  const requests = sources.reduce((sum, each) => sum + each.requests, 0);
  const contracts = captures.reduce((sum, each) => sum + each.contracts, 0);

  const status =
    failures.length > 0 ? 'incomplete' : job.isScheduled && outcomes.length === 0 ? 'idle' : 'complete';
  const used = sources.flatMap((each) => (each.captures > 0 ? each.source : []));
  const what =
    used.length > 0
      ? `${count(captures.length, 'chain')} with ${count(contracts, 'contract')} from ${used.join(' and ')}`
      : 'no chain';
  const done = `captured ${what} in ${count(requests, 'request')}.`;
  const messages = {
    idle: 'No chain is due.',
    complete: `Complete: ${done}`,
    incomplete: `Incomplete: ${done} Missed ${someOf(failures.map(({ symbol }) => symbol))}.`,
  };
  return {
    status,
    message: messages[status],
    requests,
    contracts,
    captures,
    sources,
    notes: [...job.notes, ...notesOf(served, captures, tally)],
    failures: failures.slice(0, MAX_FAILURES),
    failed: failures.length,
    seconds: Math.round((now - job.startedAt) / 100) / 10,
  };
}

export async function closeChains(
  context: IngestContext,
  job: ChainJob,
  tally: ChainTally,
): Promise<ChainSummary> {
  const summary = summarize(job, tally, context.now());
  if (job.targets.length > 0) await finishRun(context.database, job.id, summary);
  return summary;
}
