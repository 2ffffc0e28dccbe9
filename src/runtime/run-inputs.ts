// The runs that a caller from outside may start. No input here names a path or a URL.
import { z } from 'zod';
import { fields } from '../base/input.js';
import { optionChainsInput } from '../chains/input.js';
import { fundamentalsSyncInput } from '../fundamentals/input.js';
import { backfillInput, dailyEodInput } from '../ingest/input.js';
import { qualityInput } from '../quality/check.js';
import { syncInput } from '../symbols/sync.js';

const REQUESTS = [
  fields({ type: z.literal('backfill'), input: backfillInput.optional() }),
  fields({ type: z.literal('dailyEod'), input: dailyEodInput.optional() }),
  fields({ type: z.literal('qualityCheck'), input: qualityInput.optional() }),
  fields({ type: z.literal('symbolSync'), input: syncInput.optional() }),
  fields({ type: z.literal('fundamentalsSync'), input: fundamentalsSyncInput.optional() }),
  fields({ type: z.literal('accountMonitor'), input: fields({}).optional() }),
  fields({ type: z.literal('orderMonitor'), input: fields({}).optional() }),
  fields({ type: z.literal('healthCheck'), input: fields({}).optional() }),
  fields({ type: z.literal('packBars'), input: fields({}).optional() }),
  fields({ type: z.literal('optionChains'), input: optionChainsInput.optional() }),
] as const;

export const runRequest = z.discriminatedUnion('type', REQUESTS, {
  error: ({ code }) =>
    code === 'invalid_union'
      ? `must be one of ${REQUESTS.map(({ shape }) => shape.type.value).join(', ')}`
      : 'must be a JSON object with type and input',
});

export type RunRequest = z.output<typeof runRequest>;
