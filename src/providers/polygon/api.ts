import { Configuration, DefaultApi } from '@polygon.io/client-js';
import axios, { type AxiosAdapter, type AxiosInstance, type AxiosResponse } from 'axios';
import { z } from 'zod';
import type { Dialect, Download, Guard, Rejection, Verdict } from '../guard/index.js';
import { pages } from '../pages.js';
import type { Call } from '../provider.js';
import { rows } from '../rows.js';
import { GroupedRows } from './grouped-rows.js';

const envelope = z.object({
  status: z.enum(['OK', 'DELAYED']),
  next_url: z.string().refine(URL.canParse, 'expected a URL').nullish(),
});

export const listPage = envelope.extend({ results: rows });

export const tickerPage = envelope.extend({ results: z.array(z.object({ ticker: z.string().min(1) })) });

const barEnvelope = envelope.extend({
  ticker: z.string().optional(),
  queryCount: z.number().optional(),
  resultsCount: z.number().optional(),
  count: z.number().optional(),
});

type CountedPage = z.output<typeof barEnvelope> & { results?: { length: number } | null };

/** With nothing to list, `results` is absent or null, and a count says so. */
function isWhole({ results, resultsCount, count }: CountedPage): boolean {
  return (resultsCount ?? count ?? results?.length) === (results?.length ?? 0);
}

const MISCOUNTED = 'resultsCount disagrees with the rows';

export const barPage = barEnvelope.extend({ results: rows.nullish() }).refine(isWhole, MISCOUNTED);

export const dayPage = barEnvelope
  .extend({ results: z.union([z.instanceof(GroupedRows), rows], 'expected an array').nullish() })
  .refine(isWhole, MISCOUNTED);

/** A quicker way to read a body. If it declines, the SDK parses it as usual. */
type Shortcut = (body: Buffer) => object | undefined;

/** Makes a request with the SDK or, for what it lacks, with the axios instance under it. */
export type Ask = (sdk: DefaultApi, http: AxiosInstance) => Promise<unknown>;

function judge({ status, reason, stated }: Rejection): Verdict | undefined {
  if (status === 401 || (status === 403 && /api ?key/i.test(reason))) {
    return { kind: 'credentials', fix: 'Check POLYGON_API_KEY' };
  }
  if (!stated) return undefined;
  if (status !== 403) return [400, 404, 422].includes(status) ? { kind: 'symbol' } : undefined;
  if (/before end of day/i.test(reason)) return { kind: 'unpublished', fix: 'Try again later' };
  if (/timeframe/i.test(reason)) {
    return {
      kind: 'plan',
      fix: 'Set POLYGON_HISTORY_YEARS to what the plan includes, or use another source',
    };
  }
  return { kind: 'plan' };
}

function adapterOver(download: Download, shortcut?: Shortcut): AxiosAdapter {
  return async (config) => {
    const headers = config.headers.toJSON(true) as Record<string, string>;
    const { body } = await download(axios.getUri(config), { headers });
    const data = shortcut?.(body) ?? new TextDecoder().decode(body);
    return { config, status: 200, statusText: '', headers: {}, data };
  };
}

/** Polygon's SDK behind the guard. The key travels in a header, never in the URL. */
export class PolygonApi {
  readonly #key: string;
  readonly #baseUrl: string;
  readonly #guard: Guard;
  readonly #dialect: Dialect;

  constructor(key: string, baseUrl: string, guard: Guard) {
    this.#key = key;
    this.#baseUrl = baseUrl;
    this.#guard = guard;
    this.#dialect = { title: 'Polygon', addressVariables: 'POLYGON_BASE_URL', secrets: [key], judge };
  }

  page<T>(schema: z.ZodType<T>, call: Call, ask: Ask, shortcut?: Shortcut): Promise<T> {
    return this.#guard.run(this.#dialect, call, async (_, download) => {
      const http = axios.create({
        baseURL: this.#baseUrl,
        allowAbsoluteUrls: false,
        headers: { Authorization: `Bearer ${this.#key}` },
        adapter: adapterOver(download, shortcut),
      });
      // The SDK's types promise the body, but over our own axios it returns the whole response.
      const response = (await ask(
        new DefaultApi(new Configuration(), undefined, http),
        http,
      )) as AxiosResponse;
      return schema.parse(response.data);
    });
  }

  pages<T extends z.output<typeof envelope> & Pick<CountedPage, 'results'>>(
    schema: z.ZodType<T>,
    call: Call,
    first: Ask,
    shortcut?: Shortcut,
  ): AsyncGenerator<T> {
    return pages('polygon', call, async (path) => {
      const content = await this.page(schema, call, path ? (_, http) => http.get(path) : first, shortcut);
      return {
        content,
        isEmpty: !content.results?.length,
        next: content.next_url && this.#pathOf(content.next_url),
      };
    });
  }

  /** A `next_url` relative to our own base, whichever host it names. */
  #pathOf(nextUrl: string): string {
    const { pathname, search } = new URL(nextUrl);
    const prefix = new URL(`${this.#baseUrl}/`).pathname;
    const path = pathname.startsWith(prefix) ? pathname.slice(prefix.length - 1) : pathname;
    const query = search.slice(1).split('&');
    return `${path}?${query.filter((pair) => !/^apikey=/i.test(pair)).join('&')}`;
  }
}
