import type { ChainWant } from '../chains/input.js';
import type { Db } from '../store/database.js';
import { readSpec } from './applied.js';
import type { Spec } from './schema.js';

interface Settings {
  readonly chains: ChainWant | undefined;
}

/** A spec's chains take the place of the environment's. */
export function chainsIn(spec: Spec, { chains }: Settings): readonly ChainWant[] {
  return spec.chains ?? (chains ? [chains] : []);
}

export async function wantedChains(db: Db, settings: Settings): Promise<readonly ChainWant[]> {
  return chainsIn((await readSpec(db)).spec, settings);
}
