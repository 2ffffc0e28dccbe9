import type { Call } from './provider.js';
import { ProviderError } from './provider-error.js';

/** Far above any real answer: ten years of the whole market's dividends take under 2,000. */
const MAX_PAGES = 10_000;

interface Page<T> {
  readonly content: T;
  readonly isEmpty: boolean;
  /** Empty or absent on the last page. */
  readonly next: string | null | undefined;
}

/** Follows cursors to the end. Fails if there is none, rather than pass off a part as the whole. */
export async function* pages<T>(
  provider: string,
  { doubtsEmpty }: Call,
  fetchPage: (cursor: string | undefined) => Promise<Page<T>>,
): AsyncGenerator<T> {
  const failure = (flaw: string): ProviderError =>
    new ProviderError(provider, 'unavailable', `${provider} ${flaw}, so its answer has no end.`);
  const seen = new Set<string>();
  let lastFull: { cursor: string | undefined } | undefined;
  for (let cursor: string | undefined; ; ) {
    let page = await fetchPage(cursor);
    // An empty success is a known glitch, and would cut the list short. A page that had rows shows if it lasts.
    if (page.isEmpty && !page.next && (lastFull || doubtsEmpty)) {
      if (lastFull && (await fetchPage(lastFull.cursor)).isEmpty)
        throw failure('went blank in the middle of a list');
      page = await fetchPage(cursor);
    }
    const { content, isEmpty, next } = page;
    yield content;
    if (!next) return;
    if (seen.has(next)) throw failure('repeated a page cursor');
    if (seen.size >= MAX_PAGES) throw failure(`sent more than ${MAX_PAGES} pages`);
    seen.add(next);
    if (!isEmpty) lastFull = { cursor };
    cursor = next;
  }
}
