import { z } from 'zod';
import { fields } from '../../base/input.js';
import { instant, integer, text } from './common.js';

export const run = z.object({
  id: z.string(),
  type: z.string(),
  status: z.string().describe('running, completed, failed, cancelled, terminated or timed_out'),
  started: instant,
  finished: instant.nullable(),
  url: z.string().nullable().describe('Its page in the Temporal UI'),
  progress: z
    .object({ step: z.string(), done: z.number(), total: z.number(), requests: z.number(), bars: z.number() })
    .nullable()
    .describe('Null unless it is running and a worker answers'),
  result: z
    .record(z.string(), z.unknown())
    .nullable()
    .describe('Its summary. A completed run that left gaps has the status "incomplete" here'),
  error: z.string().nullable(),
});

export const runsQuery = fields({ limit: integer(1, 100).default(20) });
export const runsReply = z.object({ runs: z.array(run) });
export const runParams = z.object({ id: text(200).min(1, 'must not be empty') });
export const runHeaders = z.object({ 'idempotency-key': text(255).min(1, 'must not be empty').optional() });
