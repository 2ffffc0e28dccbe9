import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

// The port is not known in advance, so a server leaves its address in the home for other commands to find.

const fileIn = (home: string): string => join(home, 'http-url');

/** Returns a function that takes it down again. */
export function publishHttpUrl(home: string, url: string): () => void {
  try {
    mkdirSync(home, { recursive: true });
    writeFileSync(fileIn(home), url);
  } catch {
    // With external servers a home is optional, and may be read-only.
    return () => undefined;
  }
  return () => rmSync(fileIn(home), { force: true });
}

/** The address of this home's HTTP server, if one answers there. */
export async function findHttpUrl(home: string): Promise<string | undefined> {
  try {
    const url = readFileSync(fileIn(home), 'utf8');
    const { ok } = await fetch(`${url}/health/live`, { signal: AbortSignal.timeout(2000) });
    return ok ? url : undefined;
  } catch {
    return undefined;
  }
}
