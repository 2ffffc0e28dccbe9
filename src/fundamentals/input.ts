import type { z } from 'zod';
import { fields } from '../base/input.js';
import { backfillInput } from '../ingest/input.js';

const { symbols, universe, on, force } = backfillInput.shape;

export const fundamentalsSyncInput = fields({ symbols, universe, on, force });

export type FundamentalsSyncInput = z.input<typeof fundamentalsSyncInput>;
