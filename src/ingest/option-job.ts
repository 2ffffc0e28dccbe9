// What of a backfill's input is about options.

import { UsageError } from '../base/errors.js';
import { formatNumber, someOf } from '../base/words.js';
import { isTimeframe } from '../market/dataset.js';
import {
  canonicalContract,
  expirationOf,
  keyOf,
  NOT_A_CONTRACT,
  namesContract,
  underlyingTicker,
} from '../market/option-contract.js';
import type { Provider } from '../providers/provider.js';
import { reopenContracts } from '../store/coverage/contracts.js';
import { MARKET, reopen } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import { type OptionJob, type OptionsWanted, optionDataset } from './contract.js';
import type { CheckedBackfill } from './input.js';
import { OptionWork } from './plan/option-work.js';

/** Their symbols enter the workflow's history. */
const MAX_CONTRACTS = 10_000;

/** The options that an input asks for, if any, and what is left of it to select their underlyings. */
export function optionsIn(input: CheckedBackfill): { options?: OptionsWanted; selection: CheckedBackfill } {
  const { symbols = [], timeframe = '1d', all = false } = input;
  const named = symbols.filter(namesContract);
  if (!input.options && named.length === 0) return { selection: input };
  if (!isTimeframe(timeframe) || input.eventsOnly)
    throw new UsageError(
      `Options have bars of 1d and 1m, and no ${input.eventsOnly ? 'corporate actions' : timeframe}.`,
    );
  if (all && (symbols.length > 0 || input.universe !== undefined))
    throw new UsageError('Give either symbols or "all", not both.');
  const others = symbols.filter((text) => !namesContract(text));
  if (!input.options && (others.length > 0 || input.universe !== undefined))
    throw new UsageError(
      'Backfill stocks and option contracts apart, or add "options" to mean the stocks\' contracts.',
    );
  if (named.length > MAX_CONTRACTS)
    throw new UsageError(
      `Name at most ${formatNumber(MAX_CONTRACTS)} contracts, or their underlyings with "options".`,
    );
  const contracts = named.map((text) => {
    const symbol = canonicalContract(text);
    if (symbol) return symbol;
    throw new UsageError(`${JSON.stringify(text.slice(0, 40))}: ${NOT_A_CONTRACT}`);
  });
  return {
    options: { timeframe, all, contracts: [...new Set(contracts)] },
    selection: { ...input, all: false, symbols: others.map((text) => underlyingTicker(text) ?? text) },
  };
}

/** Cuts the whole market's range to the files that are out, and notes contracts that a range misses. */
export function fitOptionJob(job: OptionJob, providers: readonly Provider[]): OptionJob {
  const { range, options, notes } = job;
  if (!options.all) {
    const expired = options.contracts.filter((symbol) => expirationOf(keyOf(symbol)) < range.from);
    const note = `${someOf(expired)} had expired by ${range.from}. Give an earlier "from".`;
    return expired.length > 0 ? { ...job, notes: [...notes, note] } : job;
  }
  const lastOut = providers
    .find((provider) => provider.options?.files)
    ?.options?.files?.lastOut(job.startedAt);
  if (!lastOut) {
    throw new UsageError(
      "The whole options market comes from Polygon's flat files only. Set POLYGON_S3_ACCESS_KEY_ID and POLYGON_S3_SECRET_ACCESS_KEY, or name the underlyings.",
    );
  }
  const late = `The flat files of options are out through ${lastOut}.`;
  if (range.from > lastOut) throw new UsageError(`${late} Give an earlier "from", or name the underlyings.`);
  return range.to > lastOut ? { ...job, range: { ...range, to: lastOut }, notes: [...notes, late] } : job;
}

/** Opens a job's days to correction, so that they are wanted again. */
export async function reopenOptions(db: Db, job: OptionJob): Promise<void> {
  const { options, counted: sources, range } = job;
  const { underlyings, roots } = (await OptionWork.of(db, job)).records;
  const dataset = optionDataset(job);
  const ids = options.all ? [MARKET] : underlyings.map(({ id }) => id);
  await reopen(db, { datasets: [dataset, 'option-contracts'], sources, ids }, range);
  const own = roots.filter(({ underlyingId }) => underlyingId === null || ids.includes(underlyingId));
  const which = {
    symbols: options.contracts,
    roots: underlyings.length > 0 ? own.map(({ root }) => root) : [],
  };
  await reopenContracts(db, { dataset, sources, which }, range);
}
