// Chains as a table: those of a range of days, or one.

import { z } from 'zod';
import { fields, isoDate, oneOf, yesOrNo } from '../base/input.js';
import { type Batch, pickRows, type Texts } from '../formats/columns.js';
import type { Instrument } from '../market/instrument.js';
import { OPTION_TYPES } from '../market/option-contract.js';
import { day, describeRanges, union } from '../market/ranges.js';
import type { Db } from '../store/database.js';
import { CHAIN_COLUMNS, chainBatches } from './chain-table.js';
import {
  type Capture,
  type CaptureQuery,
  type ChainQuery,
  captureWarnings,
  listCaptures,
  readChain,
} from './chains.js';
import type { Snapshot } from './stream-bars.js';
import { type Table, tableOf } from './table.js';
import { unfetchedDays } from './warnings.js';

const CAPTURE_ERROR = 'must be the id of a capture, a whole number';
const EXPIRATION_ERROR = 'must be a date, written as YYYY-MM-DD, or "nearest"';

const source = z.string('must be given once').toLowerCase().optional();

export const chainQuery = fields({
  on: isoDate.optional().describe('The session. By default, the latest that has a capture'),
  source,
  capture: z.coerce
    .number(CAPTURE_ERROR)
    .int(CAPTURE_ERROR)
    .min(1, CAPTURE_ERROR)
    .optional()
    .describe("One capture, in place of the day's chain"),
  expiration: z
    .string(EXPIRATION_ERROR)
    .refine((text) => text === 'nearest' || isoDate.safeParse(text).success, EXPIRATION_ERROR)
    .optional()
    .describe('A date, or "nearest"'),
  type: oneOf(OPTION_TYPES).optional(),
});

export const captureQuery = fields({
  from: isoDate.optional(),
  to: isoDate.optional(),
  source,
  every: yesOrNo.optional(),
});

/** Of one underlying's captures, oldest first: what each lacks, and the sessions that have none. */
export function historyWarnings(
  { calendars, now }: Snapshot,
  underlying: Instrument,
  captures: readonly Capture[],
  query: CaptureQuery,
): string[] {
  const [first, last] = [captures[0], captures.at(-1)];
  if (!first || !last) return [];
  const asked = { from: query.from ?? first.session, to: query.to ?? last.session };
  const gaps = unfetchedDays(
    calendars,
    underlying,
    union(captures.map(({ session }) => day(session))),
    asked,
    now,
  );
  return [
    ...(gaps.length > 0 ? [`No chain of ${underlying.symbol} was captured on ${describeRanges(gaps)}.`] : []),
    ...captures.flatMap(captureWarnings),
  ];
}

export async function openChains(
  snapshot: Snapshot,
  underlying: Instrument,
  query: CaptureQuery,
): Promise<Table> {
  const { id, symbol } = underlying;
  const captures = await listCaptures(snapshot.db, [id], query);
  const warnings =
    captures.length > 0
      ? historyWarnings(snapshot, underlying, captures, query)
      : [
          `No chains of ${symbol} match, and no source has past ones. Capture today's with: barkeep options capture ${symbol}`,
        ];
  return tableOf(CHAIN_COLUMNS, warnings, chainBatches(snapshot.db, captures));
}

/** The contracts that `readChain` gives. */
export async function openChain(db: Db, underlying: Instrument, query: ChainQuery): Promise<Table> {
  const { capture, contracts, warnings } = await readChain(db, underlying, query);
  const wanted = new Set(contracts.map(({ contract }) => contract));
  const position = CHAIN_COLUMNS.findIndex(({ name }) => name === 'contract');
  const batches: Batch[] = [];
  for await (const batch of chainBatches(db, [capture])) {
    const { labels } = batch.values[position] as Texts;
    batches.push(
      pickRows(
        batch,
        [...labels.keys()].filter((row) => wanted.has(labels[row] ?? '')),
      ),
    );
  }
  return tableOf(CHAIN_COLUMNS, warnings, batches);
}
