import type { z } from 'zod';
import { fields } from '../base/input.js';
import { backfillInput } from '../ingest/input.js';

const { symbols, force } = backfillInput.shape;

export const fundamentalsSyncInput = fields({ symbols, force });

export type FundamentalsSyncInput = z.input<typeof fundamentalsSyncInput>;
