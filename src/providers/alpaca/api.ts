import { marketData, trading } from '@alpacahq/alpaca-trade-api/rest';
import type { z } from 'zod';
import type { Dialect, Guard, Rejection, Transport, Verdict } from '../guard/index.js';
import { pages } from '../pages.js';
import type { Call } from '../provider.js';
import { readOnly } from './read-only.js';

export interface AlpacaSettings {
  readonly keyId: string;
  readonly secret: string;
  readonly tradingUrl: string;
  readonly dataUrl: string;
}

/** The SDK's bare clients, which neither retry nor throttle by themselves. */
export interface Clients {
  readonly stocks: marketData.StockApi;
  readonly options: marketData.OptionApi;
  readonly actions: marketData.CorporateActionsApi;
  readonly assets: trading.AssetsApi;
  readonly account: trading.AccountsApi;
  readonly positions: trading.PositionsApi;
  readonly orders: trading.OrdersApi;
  readonly activities: trading.AccountActivitiesApi;
}

/** Calls one of the SDK's `…Raw` methods. The others rename fields and turn dates into instants. */
type Ask = (clients: Clients, pageToken?: string) => Promise<{ raw: Response }>;

type Parse = (body: string) => unknown;

export const URL_TOO_LONG = 'The list of symbols is too long';

interface ListPage {
  readonly next_page_token?: string | null;
}

/** Beside its token, a page has a list, or lists or objects by symbol or by kind. */
function isEmpty({ next_page_token: _, ...content }: ListPage): boolean {
  return Object.values<object | null>(content)
    .flatMap((part) => Object.values(part ?? {}).flat())
    .every((row) => row === null);
}

function judge({ status, reason, stated }: Rejection): Verdict | undefined {
  if (status === 403 && /recent SIP/i.test(reason)) {
    return { kind: 'unpublished', fix: "The free plan lags by 15 minutes; check this machine's clock" };
  }
  if (status === 403 && /subscription|OPRA/i.test(reason)) return { kind: 'plan' };
  if (status === 401 || status === 403) {
    return {
      kind: 'credentials',
      fix: 'Check ALPACA_API_KEY and ALPACA_SECRET_KEY, and that ALPACA_BASE_URL fits them (paper or live)',
    };
  }
  if (status === 404 && /order|contract/i.test(reason) && stated) return { kind: 'symbol' };
  if (status === 414 || status === 431) return { kind: 'symbol', fix: URL_TOO_LONG };
  return stated && (status === 400 || status === 422) ? { kind: 'symbol' } : undefined;
}

/** Alpaca's SDK behind the guard. */
export class AlpacaApi {
  readonly #settings: AlpacaSettings;
  readonly #guard: Guard;
  readonly #dialect: Dialect;

  constructor(settings: AlpacaSettings, guard: Guard) {
    this.#settings = settings;
    this.#guard = guard;
    this.#dialect = {
      title: 'Alpaca',
      addressVariables: 'ALPACA_DATA_URL and ALPACA_BASE_URL',
      secrets: [settings.keyId, settings.secret],
      judge,
    };
  }

  page<T>(schema: z.ZodType<T>, call: Call, ask: Ask, parse: Parse = JSON.parse): Promise<T> {
    return this.#guard.run(this.#dialect, call, async (transport) => {
      const { raw } = await ask(this.#clients(readOnly(transport))).catch((error: Error) => {
        // The SDK hides what its transport throws behind a message of its own.
        throw error.cause ?? error;
      });
      return schema.parse(parse(await raw.text()));
    });
  }

  pages<T extends ListPage>(schema: z.ZodType<T>, call: Call, ask: Ask, parse?: Parse): AsyncGenerator<T> {
    return pages('alpaca', call, async (pageToken) => {
      const content = await this.page(schema, call, (clients) => ask(clients, pageToken), parse);
      return { content, isEmpty: isEmpty(content), next: content.next_page_token };
    });
  }

  #clients(fetchApi: Transport): Clients {
    const { keyId, secret, tradingUrl, dataUrl } = this.#settings;
    // The SDK's timeout would include the wait for quota.
    const shared = { keyId, secret, fetchApi, timeoutMs: 0 };
    const data = new marketData.Configuration({ ...shared, basePath: dataUrl });
    const brokerage = new trading.Configuration({ ...shared, basePath: tradingUrl });
    return {
      stocks: new marketData.StockApi(data),
      options: new marketData.OptionApi(data),
      actions: new marketData.CorporateActionsApi(data),
      assets: new trading.AssetsApi(brokerage),
      account: new trading.AccountsApi(brokerage),
      positions: new trading.PositionsApi(brokerage),
      orders: new trading.OrdersApi(brokerage),
      activities: new trading.AccountActivitiesApi(brokerage),
    };
  }
}
