import { type Period, STATEMENTS, type Statement } from '../../market/company.js';
import type { CompanySource, Overview, Statements } from '../company-source.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, textOf } from '../rows.js';
import type { Clock } from '../setup.js';
import { requireSameSymbol } from './api.js';
import { CompanyApi, type Modules } from './company-api.js';
import { figuresIn } from './figures.js';
import { ESG_MODULE, MODULES, overviewOf } from './overview.js';
import type { YahooSession } from './session.js';

const LACKS_MODULES = /No fundamentals data found/;
const BAD_REQUEST = /answered 400/;

function says(error: unknown, pattern: RegExp): boolean {
  return error instanceof ProviderError && error.kind === 'symbol' && pattern.test(error.message);
}

export class YahooCompanies implements CompanySource {
  readonly #api: CompanyApi;
  readonly #now: Clock;
  #servesEsg = true;

  constructor(session: YahooSession, now: Clock) {
    this.#api = new CompanyApi(session);
    this.#now = now;
  }

  async overview(ticker: string, call: Call): Promise<Overview> {
    const modules = await this.#modules(ticker, call).catch((error: unknown): Modules => {
      if (says(error, LACKS_MODULES)) return {};
      throw error;
    });
    const answered = textOf(fieldsOf(modules.price).symbol);
    if (answered) requireSameSymbol(ticker, answered, 'company data');
    return overviewOf(modules);
  }

  async statements(ticker: string, period: Period, call: Call): Promise<Statements> {
    const homes = new Map<string, Statement>();
    for (const statement of STATEMENTS) {
      for (const name of await this.#api.seriesNames(statement, period)) homes.set(name, statement);
    }
    return figuresIn(await this.#api.series(ticker, [...homes.keys()], this.#now(), call), period, homes);
  }

  /** Yahoo is withdrawing its ESG scores. The day that it refuses the module must not cost us the others. */
  async #modules(ticker: string, call: Call): Promise<Modules> {
    if (this.#servesEsg) {
      try {
        return await this.#api.summary(ticker, [...MODULES, ESG_MODULE], call);
      } catch (error) {
        if (!says(error, BAD_REQUEST)) throw error;
      }
    }
    const modules = await this.#api.summary(ticker, MODULES, call);
    this.#servesEsg = false;
    return modules;
  }
}
