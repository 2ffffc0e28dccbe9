import { ProviderError } from './provider-error.js';

/** Far above any real answer: ten years of the whole market's dividends take under 2,000. */
const MAX_PAGES = 10_000;

export interface Page<T> {
  readonly content: T;
  /** Empty or absent on the last page. */
  readonly next: string | null | undefined;
}

/** Follows cursors to the end. Fails if there is none, rather than pass off a part as the whole. */
export async function* pages<T>(
  provider: string,
  fetchPage: (cursor: string | undefined) => Promise<Page<T>>,
): AsyncGenerator<T> {
  const seen = new Set<string>();
  for (let cursor: string | undefined; ; ) {
    const { content, next } = await fetchPage(cursor);
    yield content;
    if (!next) return;
    if (seen.has(next) || seen.size >= MAX_PAGES) {
      const flaw = seen.has(next) ? 'repeated a page cursor' : `sent more than ${MAX_PAGES} pages`;
      throw new ProviderError(provider, 'unavailable', `${provider} ${flaw}, so its answer has no end.`);
    }
    seen.add(next);
    cursor = next;
  }
}
