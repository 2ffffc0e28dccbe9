import { LARGE_CAPS } from '../../src/market/large-caps.js';
import { type Barkeep, type Options, POLYGON_ONLY, startBarkeep } from './barkeep.js';

/** Enough symbols for files to be worth it. */
export const MANY = [...LARGE_CAPS.slice(0, 10), 'CpK', 'CPK', 'FRAC', 'TINY'];

export function startWithFiles({ env, ...options }: Options = {}) {
  return startBarkeep({ ...options, env: { ...POLYGON_ONLY, ...env }, sandbox: { flatFiles: true } });
}

/** The requests for bars since the last call: files by their session, listings and REST by their number. */
export function takeBarRequests(barkeep: Barkeep) {
  const paths = barkeep.takeRequests();
  return {
    files: paths.flatMap((path) => /([\d-]+)\.csv\.gz$/.exec(path)?.[1] ?? []).sort(),
    listings: paths.filter((path) => path.includes('list-type')).length,
    rest: paths.filter((path) => path.startsWith('/v2/aggs')).length,
  };
}
