import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { someOf } from '../../base/words.js';
import { type ContractTerms, contractAt, type OptionContract } from '../../market/option-contract.js';
import type { Db } from '../../store/database.js';
import { contractsOf } from '../../store/options/contracts.js';
import { type ContractQuery, filterOf, keysOf, requireContractsChosen } from './option-query.js';
import { subjectsOf } from './subjects.js';

export interface ContractRow extends OptionContract, ContractTerms {
  readonly contract: string;
  readonly underlying: string;
  /** Whether the underlying is only what the root suggests. */
  readonly underlyingGuessed: boolean;
  readonly termsSource: string | null;
}

/** In the order in which they are printed. */
export const CONTRACT_FIELDS = [
  'contract',
  'underlying',
  'root',
  'expiration',
  'type',
  'strike',
  'multiplier',
  'deliverable',
  'style',
  'underlyingGuessed',
  'termsSource',
] as const satisfies readonly (keyof ContractRow)[];

export interface ContractListing {
  readonly warnings: readonly string[];
  /** A root at a time, by expiry, calls first, and then by strike. Expired contracts are included. */
  read(): AsyncGenerator<ContractRow[]>;
}

export async function openContracts(db: Db, query: ContractQuery): Promise<ContractListing> {
  requireContractsChosen(query);
  const subjects = await subjectsOf(db, query);
  const isWanted = filterOf(query);

  async function* read(): AsyncGenerator<ContractRow[]> {
    for (const { spans, contract } of subjects) {
      const keys = contract ? { low: contract.key, high: contract.key } : keysOf(query);
      // Two instruments that turned out to be one leave a root with two spans, and some contracts in both.
      for (const alike of groupBy(spans, ({ root, underlyingId }) => `${root} ${underlyingId}`).values()) {
        const { root, underlying } = present(alike.at(-1));
        const underlyingGuessed = alike.every(({ stated }) => !stated);
        const stored = await contractsOf(
          db,
          alike.map(({ id }) => id),
          keys,
        );
        const rows = [...groupBy(stored, ({ key }) => key)]
          .filter(([key]) => isWanted(key))
          .sort(([a], [b]) => a - b)
          .map(([key, same]): ContractRow => {
            const { symbol, multiplier, deliverable, style, source } = present(
              same.findLast((each) => each.source) ?? same[0],
            );
            const terms = { multiplier, deliverable, style, underlyingGuessed, termsSource: source };
            return { contract: symbol, underlying, ...contractAt(root, key), ...terms };
          });
        if (rows.length > 0) yield rows;
      }
    }
  }

  const bare = subjects.filter(({ spans }) => spans.length === 0).map(({ name }) => name);
  const none = `No contracts of ${someOf(bare)} are stored. Fetch them with: barkeep backfill SYMBOL --options`;
  return {
    warnings: [...(bare.length > 0 ? [none] : []), ...subjects.flatMap(({ warnings }) => warnings)],
    read,
  };
}
