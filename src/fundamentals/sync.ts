import { present } from '../base/errors.js';
import { type IngestContext, providerNamed } from '../ingest/context.js';
import { PERIODS } from '../market/company.js';
import { holdsSymbol } from '../market/instrument.js';
import type { CompanySource, Overview, Statements } from '../providers/company-source.js';
import type { Call } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { storeObservation } from '../store/fundamentals/write.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { addToCounts, NO_COUNTS, type SyncCounts } from './contract.js';
import { COMPANY_SOURCE } from './plan.js';

/**
 * A run stops after this many outages in a row. If Yahoo blocks only statements, the circuit breaker never opens,
 * since the overview requests in between succeed.
 */
const OUTAGES_TO_HALT = 5;

interface CompanyReplies {
  overview?: Overview;
  readonly statements: Statements[];
  error?: ProviderError;
}

/** Keeps what arrived before a failure. */
async function lookUp(source: CompanySource, ticker: string, call: Call): Promise<CompanyReplies> {
  const replies: CompanyReplies = { statements: [] };
  try {
    replies.overview = await source.overview(ticker, call);
    for (const period of replies.overview.mayHaveStatements ? PERIODS : []) {
      replies.statements.push(await source.statements(ticker, period, call));
    }
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    replies.error = error;
  }
  return replies;
}

async function store(
  { database, now }: IngestContext,
  id: number,
  { overview, statements, error }: CompanyReplies,
): Promise<Partial<SyncCounts>> {
  const { reports = [], facts = {} } = overview ?? {};
  const figures = statements.flatMap((each) => each.figures);
  // The time is taken after the last reply, so that a read as of an earlier moment never shows these figures.
  const observation = { at: new Date(now()), reports, figures, facts, error: error?.message ?? null };
  return {
    changes: await storeObservation(database, id, observation),
    fetched: Number(!error),
    empty: Number(!error && reports.length + figures.length === 0),
    unreadable: statements.reduce((sum, each) => sum + each.unreadable, 0),
  };
}

/** Fetches and stores some companies, one after another. */
export async function syncCompanies(
  context: IngestContext,
  ids: number[],
  signal: AbortSignal,
): Promise<SyncCounts> {
  const source = present(providerNamed(context, COMPANY_SOURCE).companies);
  let counts = NO_COUNTS;
  let requests = 0;
  let outages = 0;
  const call: Call = { signal, urgent: false, onRequest: () => void requests++ };
  // A ticker may have changed hands since the plan was made.
  for (const { id, symbol } of (await instrumentsById(context.database.db, ids)).filter(holdsSymbol)) {
    const replies = await lookUp(source, symbol, call);
    const { error } = replies;
    if (replies.overview || !error?.halts) counts = addToCounts(counts, await store(context, id, replies));
    outages = error?.kind === 'unavailable' ? outages + 1 : 0;
    if (!error) continue;
    if (error.halts || outages === OUTAGES_TO_HALT)
      return addToCounts(counts, { requests, halted: error.message });
    counts = addToCounts(counts, { failed: 1, failures: [{ symbol, reason: error.message }] });
  }
  return addToCounts(counts, { requests });
}
