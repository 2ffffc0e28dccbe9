import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { FileError } from '../formats/file-error.js';
import { MEGABYTE } from '../formats/source.js';
import type { Limits } from './limits.js';

export function isUrl(input: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(input);
}

/** Without the user, password and query, where keys are kept. */
export function shownUrl(input: string): string {
  if (!URL.canParse(input)) return 'The URL';
  const { protocol, host, pathname } = new URL(input);
  return `${protocol}//${host}${pathname}`;
}

function requestFor(input: string): { url: URL; headers: Record<string, string> } {
  if (!/^https?:/i.test(input) || !URL.canParse(input))
    throw new FileError('It is not an http or https address. Give one, or a path.');
  const url = new URL(input);
  if (!url.username && !url.password) return { url, headers: {} };
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  url.username = '';
  url.password = '';
  return { url, headers: { authorization: `Basic ${login}` } };
}

/** Saves the body at `path`. No message quotes another error's, which may hold the URL. */
export async function download(
  input: string,
  path: string,
  limits: Limits,
  signal: AbortSignal,
): Promise<void> {
  const { downloadMegabytes, downloadSeconds, silenceSeconds } = limits;
  const { url, headers } = requestFor(input);
  const stop = new AbortController();
  const refusal = (problem: string): FileError =>
    new FileError(`${problem} Download it yourself, and import the file.`);
  const after = (seconds: number, problem: string): NodeJS.Timeout =>
    setTimeout(() => stop.abort(refusal(problem)), seconds * 1000);
  const deadline = after(downloadSeconds, `The download is over the limit of ${downloadSeconds} seconds.`);
  const silence = after(silenceSeconds, `The server sent nothing for ${silenceSeconds} seconds.`);
  const requireSize = (bytes: number): void => {
    if (bytes > downloadMegabytes * MEGABYTE)
      throw refusal(`The download is over the limit of ${downloadMegabytes} MB.`);
  };

  async function* measured(body: AsyncIterable<Uint8Array> | null): AsyncIterable<Uint8Array> {
    let size = 0;
    for await (const chunk of body ?? []) {
      silence.refresh();
      size += chunk.length;
      requireSize(size);
      yield chunk;
    }
  }

  try {
    const response = await fetch(url, { headers, signal: AbortSignal.any([signal, stop.signal]) });
    if (!response.ok)
      throw new FileError(`The server answered ${response.status}. Check the address and its key.`);
    requireSize(Number(response.headers.get('content-length')));
    await pipeline(measured(response.body), createWriteStream(path));
  } catch (error) {
    signal.throwIfAborted();
    stop.signal.throwIfAborted();
    if (error instanceof FileError) throw error;
    const { code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    throw new FileError(`The download failed${code ? ` (${code})` : ''}. Check the address, and try again.`);
  } finally {
    clearTimeout(deadline);
    clearTimeout(silence);
    stop.abort();
  }
}
