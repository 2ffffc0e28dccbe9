import { z } from 'zod';
import { fields, oneOf } from '../../base/input.js';
import { FINDING_STATUSES, SEVERITIES } from '../../market/finding.js';
import {
  dateRange,
  day,
  format,
  instant,
  integer,
  MAX_ID,
  page,
  paging,
  symbolText,
  text,
} from './common.js';

export const findingsQuery = fields({
  symbol: symbolText.optional(),
  status: oneOf(FINDING_STATUSES).optional().describe('By default, open and acknowledged'),
  severity: oneOf(SEVERITIES).optional(),
  ...dateRange,
  ...paging,
  format,
});

export const finding = z.object({
  id: z.int(),
  instrumentId: z.int(),
  symbol: z.string(),
  from: day,
  to: day,
  check: z.string(),
  severity: z.enum(SEVERITIES),
  status: z.enum(FINDING_STATUSES),
  source: z.string().nullable(),
  message: z.string(),
  note: z.string().nullable(),
  evidence: z.record(z.string(), z.unknown()),
  repairs: z.int(),
  repairedAt: instant.nullable(),
  raisedAt: instant,
});

export const findingsReply = z.object({ findings: z.array(finding), ...page });
export const findingParams = z.object({ id: integer(1, MAX_ID) });
export const findingNote = fields({ reason: text(1000).optional() }).optional();
