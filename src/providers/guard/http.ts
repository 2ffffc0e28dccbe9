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

async function readBody(response: Response, title: string): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_BODY_MB * 2 ** 20) throw new Failure(`${title} sent a body of over ${MAX_BODY_MB} MB.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}

/** One request, read to its end, under a signal of its own. A redirect is not followed: the key would go along. */
export async function exchange(
  url: URL,
  init: RequestInit & { signal: AbortSignal },
  { title, addressVariables, secrets }: Dialect,
  timeoutMs: number,
): Promise<Reply> {
  init.signal.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, timeoutMs);
  init.signal.addEventListener('abort', abort);
  try {
    const response = await fetch(url, { ...init, redirect: 'manual', signal: controller.signal });
    const body = redact(await readBody(response, title), secrets);
    return { status: response.status, headers: response.headers, body };
  } catch (error) {
    init.signal.throwIfAborted();
    if (error instanceof Failure) throw error;
    if (controller.signal.aborted) {
      throw new Failure(`${title} timed out: no complete reply within ${timeoutMs / 1000} s.`);
    }
    throw new Failure(
      sentences(
        `The connection to ${title} at ${url.host} failed: ${describeNetworkError(error)}`,
        `Check the network and ${addressVariables}`,
      ),
    );
  } finally {
    clearTimeout(timer);
    init.signal.removeEventListener('abort', abort);
  }
}
