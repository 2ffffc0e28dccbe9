import { z } from 'zod';
import { fields } from '../../base/input.js';
import { fundamentalsQuery as selection } from '../../fundamentals/query.js';
import { onDay } from './common.js';

const row = z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()]).optional());

export const fundamentalsQuery = fields({ ...selection.shape, on: onDay });
export const fundamentalsReply = z.object({
  symbol: z.string(),
  sections: z.record(z.string(), z.array(row)),
});
