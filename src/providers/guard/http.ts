import type { Dialect } from './dialect.js';
import { Failure } from './faults.js';
import { describeNetworkError, redact, sentences } from './reasons.js';

/** After decompression. The largest real reply, 50,000 bars, is under a tenth of it. */
export const MAX_BODY_MB = 128;

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer<ArrayBuffer>;
}

/** Takes the body of a 200 as it arrives, whatever its size. The reply's own `body` is then empty. */
export type Consume = (body: AsyncIterable<Uint8Array>) => Promise<void>;

async function readBody(body: AsyncIterable<Uint8Array>, title: string): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_BODY_MB * 2 ** 20) throw new Failure(`${title} sent a body of over ${MAX_BODY_MB} MB.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}

/**
 * One request, read to its end, under a signal of its own. A redirect is not followed: the key would go along.
 * @param timeoutMs For the whole reply or, while it is being consumed, for each part of it.
 */
export async function exchange(
  url: URL,
  { consume, ...init }: RequestInit & { signal: AbortSignal; consume?: Consume },
  { title, addressVariables, secrets }: Dialect,
  timeoutMs: number,
): Promise<Reply> {
  init.signal.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, timeoutMs);
  init.signal.addEventListener('abort', abort);

  function fail(error: unknown): never {
    init.signal.throwIfAborted();
    if (controller.signal.aborted) {
      throw new Failure(`${title} timed out: no complete reply within ${timeoutMs / 1000} s.`);
    }
    throw new Failure(
      sentences(
        `The connection to ${title} at ${url.host} failed: ${describeNetworkError(error)}`,
        `Check the network and ${addressVariables}`,
      ),
    );
  }

  async function* chunksOf({ body }: Response): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of body ?? []) {
        if (consume) timer.refresh();
        yield chunk;
      }
    } catch (error) {
      fail(error);
    }
  }

  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: controller.signal }).catch(fail);
    const { status, headers } = response;
    if (!consume || status !== 200)
      return { status, headers, body: redact(await readBody(chunksOf(response), title), secrets) };
    await consume(chunksOf(response));
    return { status, headers, body: Buffer.alloc(0) };
  } catch (error) {
    abort();
    throw error;
  } finally {
    clearTimeout(timer);
    init.signal.removeEventListener('abort', abort);
  }
}
