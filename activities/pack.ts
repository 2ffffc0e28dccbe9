import { z } from 'zod';
import { parseInput } from '../src/base/input.js';
import type { IngestContext } from '../src/ingest/context.js';
import type { FreedSpace, PackPosition, PackStep } from '../src/ingest/pack/contract.js';
import { freeEmptyTables, packNext } from '../src/ingest/pack/pack-rows.js';
import { runActivity } from './run-activity.js';

export interface PackActivities {
  /** @param input The run's, which must be empty. */
  packNext(input: unknown, from: PackPosition): Promise<PackStep>;
  freeEmptyTables(): Promise<FreedSpace>;
}

export function createPackActivities(context: IngestContext): PackActivities {
  return {
    packNext: (input, from) =>
      runActivity((signal) => {
        parseInput(z.strictObject({}, 'must be empty').nullish(), input);
        return packNext(context, from, signal);
      }),
    freeEmptyTables: () => runActivity((signal) => freeEmptyTables(context, signal)),
  };
}
