import { z } from 'zod';
import { fields } from '../../base/input.js';
import { instant, integer, text } from './common.js';

const AFTER = 'An id to resume after. Last-Event-ID overrides it. By default, only what is new';

const sequence = integer(0, Number.MAX_SAFE_INTEGER).optional();
const position = text(40)
  .regex(/^1?\d{1,9}-1?\d{1,9}-\d{1,10}$/, 'must be the id of a message of this route')
  .transform((id) => id.split('-').map(Number))
  .pipe(z.tuple([z.number(), z.number(), z.number()]))
  .optional();

export const eventsQuery = fields({ after: sequence.describe(AFTER) });
export const eventsHeaders = z.object({ 'last-event-id': sequence });

export const event = z.object({
  sequence: z.int(),
  time: instant,
  type: z.string(),
  message: z.string(),
  data: z.record(z.string(), z.unknown()),
  trouble: z.looseObject({ key: z.string(), state: z.enum(['began', 'ended']) }).nullable(),
});

export const liveQuery = fields({
  symbols: text(4000)
    .min(1, 'must not be empty')
    .meta({ description: 'Separated by commas', examples: ['AAPL,MSFT'] })
    .transform((list) => list.split(',')),
  after: position.describe(AFTER),
});
export const liveHeaders = z.object({ 'last-event-id': position });
