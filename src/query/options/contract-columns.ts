import { asIds, type ColumnValues, type TableColumn, type Texts } from '../../formats/columns.js';
import { dayNumber } from '../../market/dates.js';
import { contractAt, formatContract, OPTION_TYPES } from '../../market/option-contract.js';

export class TextColumn {
  readonly #codes: number[] = [];
  readonly #labels = new Map<string, number>();

  add(text: string): void {
    if (!this.#labels.has(text)) this.#labels.set(text, this.#labels.size);
    this.#codes.push(this.#labels.get(text) ?? 0);
  }

  values(): Texts {
    return { labels: [...this.#labels.keys()], codes: Float64Array.from(this.#codes) };
  }
}

/** What every table of contracts begins with. */
export const CONTRACT_COLUMNS: readonly TableColumn[] = [
  { name: 'contract', type: 'id' },
  { name: 'underlying', type: 'text' },
  { name: 'expiration', type: 'date' },
  { name: 'type', type: 'text', labels: OPTION_TYPES },
  { name: 'strike', type: 'number' },
];

/** Those columns, a row at a time. */
export class ContractColumns {
  readonly #symbols = new TextColumn();
  readonly #underlyings = new TextColumn();
  readonly #expirations: number[] = [];
  readonly #types = new TextColumn();
  readonly #strikes: number[] = [];

  add(root: string, key: number, underlying: string): void {
    const contract = contractAt(root, key);
    this.#symbols.add(formatContract(contract));
    this.#underlyings.add(underlying);
    this.#expirations.push(dayNumber(contract.expiration));
    this.#types.add(contract.type);
    this.#strikes.push(contract.strike);
  }

  values(): ColumnValues[] {
    return [
      asIds(this.#symbols.values()),
      this.#underlyings.values(),
      Float64Array.from(this.#expirations),
      this.#types.values(),
      Float64Array.from(this.#strikes),
    ];
  }
}
