import { count, duration, someOf } from '../base/words.js';
import type { Preview } from '../ingest/contract.js';
import type { RunIdentity } from '../ingest/job.js';
import { switchedOff } from '../ingest/plan/pass.js';
import { sessionAt } from '../market/option-chain.js';
import { day } from '../market/ranges.js';
import type { ChainSize } from '../providers/chain-source.js';
import { latestSessions, readCaptures } from '../store/chains/captures.js';
import type { Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import type { Target } from './contract.js';
import { type ChainContext, draftChains } from './plan.js';

/** A large company's chain: six weekly expiries, and then about one every two months. */
const USUAL = { weeklies: 6, daysApart: 60, expiries: 20, contractsAnExpiry: 100 };
/** Half of the strikes lie within about this share of the price. */
const MIDDLE_STRIKES = 0.25;
const SECONDS_PER_REQUEST = 0.3;

function guessSize({ maxDays = Number.POSITIVE_INFINITY, moneyness = 1 }: Target): ChainSize {
  const weeklies = Math.min(Math.ceil((maxDays + 1) / 7), USUAL.weeklies);
  const expiries = Math.min(weeklies + Math.floor(maxDays / USUAL.daysApart), USUAL.expiries);
  const share = Math.min(moneyness / MIDDLE_STRIKES / 2, 1);
  return { expiries, contracts: Math.ceil(expiries * USUAL.contractsAnExpiry * share) };
}

/** That of a capture with the same limits, on the underlying's latest day. */
async function knownSize(db: Db, { id, maxDays, moneyness }: Target): Promise<ChainSize | undefined> {
  const session = (await latestSessions(db, [id])).get(id);
  const captures = session ? await readCaptures(db, [id], day(session)) : [];
  return captures.findLast(
    (each) => each.maxDays === (maxDays ?? null) && each.moneyness === (moneyness ?? null) && !each.missing,
  );
}

/** Plans a capture as if the first source answered, without asking one or storing anything. */
export async function previewChains(
  context: ChainContext,
  run: RunIdentity,
  input: unknown,
): Promise<Preview> {
  const { db } = context.database;
  const job = await draftChains(context, run, input);
  const session = sessionAt((await loadCalendars(db)).XNYS, job.startedAt);
  const notes = [...job.notes, ...job.failures.map(({ symbol, reason }) => `${symbol}: ${reason}`)];
  const plan: Preview['plan'][number][] = [];
  const sources: Preview['sources'][number][] = [];
  const guessed: string[] = [];
  const left = new Set(job.targets);
  for (const source of job.sources) {
    const chains = context.providers.get(source)?.chains;
    const own = [...left].filter(
      (each) => (each.source ?? source) === source && chains?.carries(each.symbol),
    );
    if (!chains || own.length === 0) continue;
    const { isActive, requestsPerMinute: perMinute } = await context.controls.limits(source);
    if (!isActive) {
      notes.push(switchedOff(source));
      continue;
    }
    let total = 0;
    for (const target of own) {
      left.delete(target);
      const known = await knownSize(db, target);
      if (!known) guessed.push(target.symbol);
      const size = known ?? guessSize(target);
      const requests = chains.requests(size, target);
      total += requests;
      const data = `chain of about ${count(size.contracts, 'contract')}`;
      plan.push({ source, data, symbols: target.symbol, dates: session, requests });
    }
    const seconds = Math.max(60 * Math.floor((total - 1) / perMinute), total * SECONDS_PER_REQUEST);
    sources.push({ source, requests: total, perMinute, seconds: Math.ceil(seconds) });
  }
  if (guessed.length > 0)
    notes.push(
      `The size of a chain is a guess until it has been captured with these limits: ${someOf(guessed)}.`,
    );
  if (left.size > 0) notes.push(`No source can supply ${someOf([...left].map(({ symbol }) => symbol))}.`);
  const requests = sources.reduce((sum, each) => sum + each.requests, 0);
  const seconds = sources.reduce((sum, each) => sum + each.seconds, 0);
  const cost = `about ${count(requests, 'request')} in ${duration(seconds)}, for ${count(plan.length, 'chain')}`;
  const message = `Dry run: ${requests === 0 ? 'nothing to capture' : cost}.`;
  return { status: 'dry-run', message, requests, seconds, sources, plan, notes };
}
