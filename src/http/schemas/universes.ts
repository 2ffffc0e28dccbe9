import { z } from 'zod';
import { fields, isoDate } from '../../base/input.js';
import { day, format, text, warnings } from './common.js';

const summary = z.object({
  name: z.string(),
  members: z.int(),
  everMembers: z.int(),
  knownFrom: day.optional(),
  knownTo: day.optional(),
  rule: z.string().optional().describe('In words. A universe that was loaded from files has none'),
});

export const universesReply = z.object({ universes: z.array(summary) });
export const definedReply = summary.extend({ warnings });

export const universeParams = z.object({ name: text(63).meta({ examples: ['sp500'] }) });
export const universeQuery = fields({ on: isoDate.optional().describe('By default, today'), format });
export const member = z.object({ ticker: z.string(), from: day.nullable(), to: day.nullable() });
export const universeReply = z.object({ name: z.string(), on: day, warnings, members: z.array(member) });
