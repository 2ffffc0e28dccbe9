import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** A file among the real responses, which are the vendors' and are kept outside the repository. */
export function dataPath(...parts: string[]): string {
  return resolve(process.env.BARKEEP_TEST_DATA ?? '../shared/data', ...parts);
}

export function readJson<T = unknown>(...parts: string[]): T {
  return JSON.parse(readFileSync(dataPath(...parts), 'utf8')) as T;
}
