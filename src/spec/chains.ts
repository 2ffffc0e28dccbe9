import { formatNumber } from '../base/words.js';
import { type ChainWant, MAX_UNDERLYINGS, type OptionChainsInput } from '../chains/input.js';
import { targetsOf } from '../chains/targets.js';
import type { Db } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { resolveSymbols } from '../symbols/resolve.js';
import { readSpec } from './applied.js';
import type { Problem } from './problems.js';
import type { Spec } from './schema.js';

interface Settings {
  readonly chains: ChainWant | undefined;
}

/** For a worker that is here to stay. A command's own worker may lack the variables, and must not end the captures. */
export function saveConfiguredChains(db: Db, { chains }: Settings): Promise<void> {
  return writeSetting(db, 'configured_chains', JSON.stringify(chains ? [chains] : []));
}

/** A spec's chains take the place of the environment's. */
export async function wantedChains(db: Db, { chains }: Settings): Promise<readonly ChainWant[]> {
  const { spec } = await readSpec(db);
  if (spec.chains) return spec.chains;
  return chains ? [chains] : JSON.parse((await readSetting(db, 'configured_chains')) ?? '[]');
}

/** What a spec's chains mean today, as inputs of `optionChains`, and what would make them fail every day. */
export async function planChains(
  db: Db,
  { chains = [], universes: rules = {} }: Spec,
  now: number,
): Promise<{ captures: OptionChainsInput[]; problems: Problem[] }> {
  const captures: OptionChainsInput[] = [];
  const problems: Problem[] = [];
  for (const [position, want] of chains.entries()) {
    const { maxDays, moneyness, source, universes = [] } = want;
    const { targets, failures } = await targetsOf(db, want, now, (references) =>
      resolveSymbols(db, references),
    );
    if (targets.length > 0)
      captures.push({ symbols: targets.map(({ symbol }) => symbol), maxDays, moneyness, source });
    for (const { symbol: name, reason: message } of failures) {
      // The spec's own universes are defined only when it is applied.
      if (universes.includes(name) && !Object.hasOwn(rules, name.toLowerCase()))
        problems.push({ path: ['chains', position, 'universes', universes.indexOf(name)], message });
    }
  }
  const underlyings = new Set(captures.flatMap(({ symbols = [] }) => symbols)).size;
  if (underlyings > MAX_UNDERLYINGS) {
    const message = `"chains" has ${formatNumber(underlyings)} underlyings, and a run takes at most ${formatNumber(MAX_UNDERLYINGS)}. Name fewer.`;
    problems.push({ path: ['chains'], message });
  }
  return { captures, problems };
}
