import type { CompanyFacts, Figure, Period, Report } from '../market/company.js';
import type { Call } from './provider.js';

export interface Overview {
  /** None is empty. What the provider lacks is left out. */
  readonly reports: readonly Report[];
  readonly facts: CompanyFacts;
  /** False for a fund, a coin or an index, whose statements are not worth a request. */
  readonly mayHaveStatements: boolean;
}

export interface Statements {
  readonly figures: readonly Figure[];
  /** The number of figures that were left out for lack of a readable date or value. */
  readonly unreadable: number;
}

/** What a provider knows of the company behind a ticker's present holder. */
export interface CompanySource {
  overview(ticker: string, call: Call): Promise<Overview>;
  statements(ticker: string, period: Period, call: Call): Promise<Statements>;
}
