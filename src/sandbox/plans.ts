import { MINUTE_MS } from '../market/dates.js';
import { Refusal } from './api.js';

/** `options` is all of them, snapshots too. `opra` is Alpaca's real options feed, as against `indicative`. */
export type Product = 'options' | 'snapshots' | 'opra' | 'trades' | 'quotes';

type Seller = 'polygon' | 'alpaca';

export type Lacks = Partial<Record<Seller, readonly Product[]>>;

export const SIP_DELAY_MS = 15 * MINUTE_MS;

const NOT_ENTITLED =
  'You are not entitled to this data. Please upgrade your plan at https://polygon.io/pricing';

/** What the keys have paid for. */
export class Plans {
  /** How old Alpaca's consolidated data must be before REST serves it. */
  readonly sipDelayMs: number;
  readonly #lacks = new Set<Lacks>();

  constructor({ lacks = {}, realTimeSip = false }: { lacks?: Lacks; realTimeSip?: boolean }) {
    this.sipDelayMs = realTimeSip ? 0 : SIP_DELAY_MS;
    this.#lacks.add(lacks);
  }

  /** Takes products out of a plan, until the returned function is called. */
  remove(seller: Seller, ...products: Product[]): () => void {
    const lacks = { [seller]: products };
    this.#lacks.add(lacks);
    return () => void this.#lacks.delete(lacks);
  }

  includes(seller: Seller, product: Product): boolean {
    return ![...this.#lacks].some((lacks) => lacks[seller]?.includes(product));
  }

  /** Refuses as the provider does, unless its plan has them all. */
  require(seller: Seller, ...products: Product[]): void {
    const lacked = products.find((product) => !this.includes(seller, product));
    if (!lacked) return;
    if (seller === 'polygon') throw new Refusal(403, NOT_ENTITLED);
    const isOfStocks = lacked === 'trades' || lacked === 'quotes';
    throw new Refusal(
      403,
      isOfStocks ? 'subscription does not permit querying SIP data' : 'OPRA agreement is not signed',
    );
  }
}
