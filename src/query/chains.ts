import { NotFoundError, present } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { requireOrder } from '../base/input.js';
import { addDays, dateOfDay, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { QUOTE_FIELDS, type QuoteField } from '../market/option-chain.js';
import { type OptionType, underlyingTicker } from '../market/option-contract.js';
import { ALL_TIME } from '../market/ranges.js';
import { type ChainColumns, readChainColumns } from '../store/chains/blocks.js';
import { type Capture, readCaptures } from '../store/chains/captures.js';
import type { Db } from '../store/database.js';
import { requireSymbol, requireWellFormed, resolveSymbols } from '../symbols/resolve.js';
import { contractsOf, typeOfField } from './chain-table.js';

export type { Capture } from '../store/chains/captures.js';

/** The longest that the market has been shut, with room to spare. */
const LONGEST_CLOSURE_DAYS = 10;

type Stamp = `${string}Time` | `${string}Date`;

/** Times are ISO 8601 in UTC. Null is unknown. */
export type ChainContract = {
  readonly contract: string;
  readonly expiration: IsoDate;
  readonly strike: number;
  readonly type: OptionType;
  readonly multiplier: number | null;
  readonly indicative: boolean;
  readonly offHours: boolean;
} & { readonly [Field in QuoteField]: (Field extends Stamp ? string : number) | null };

export interface Chain {
  readonly capture: Capture;
  /** All that the capture has, whatever the query keeps. */
  readonly expirations: IsoDate[];
  /** By expiry, root and strike, a call before its put. */
  readonly contracts: ChainContract[];
  readonly warnings: string[];
}

export interface CaptureQuery {
  readonly from?: IsoDate;
  readonly to?: IsoDate;
  readonly source?: string;
  /** Every capture of a session, and not only its chain. */
  readonly every?: boolean;
  /** Only what had been stored by then. */
  readonly asOf?: Date;
}

export interface ChainQuery {
  /** By default, the latest session that has a capture. */
  readonly on?: IsoDate;
  readonly source?: string;
  /** The id of one capture, in place of the day's chain. */
  readonly capture?: number;
  /** `nearest` is the first after the session, or else the session's own. */
  readonly expiration?: IsoDate | 'nearest';
  readonly type?: OptionType;
}

function noChain(symbol: string, source?: string): NotFoundError {
  const from = source ? ` from ${source}` : '';
  return new NotFoundError(
    `No chain of ${symbol}${from} is stored. Capture one with: barkeep options capture ${symbol}`,
  );
}

/** The instrument that a user means by an underlying, in any spelling. */
export async function requireUnderlying(db: Db, typed: string, on?: IsoDate): Promise<Instrument> {
  const text = underlyingTicker(typed) ?? typed;
  requireWellFormed([text]);
  if ((await resolveSymbols(db, [{ text, on }])).unknown.length === 0) return requireSymbol(db, text, on);
  // Today's ticker also finds the chains that were captured under an earlier one.
  if (on) return requireUnderlying(db, typed);
  throw noChain(text);
}

function preferred(captures: readonly Capture[]): Capture {
  return captures.reduce((best, each) => (each.preference < best.preference ? each : best));
}

/** By symbol, and then oldest first. */
export async function listCaptures(
  db: Db,
  instrumentIds: readonly number[] | 'all',
  { from = ALL_TIME.from, to = ALL_TIME.to, source, every, asOf }: CaptureQuery = {},
): Promise<Capture[]> {
  requireOrder(from, to);
  const all = await readCaptures(db, instrumentIds, { from, to }, asOf);
  const captures = all.filter((each) => each.source === (source?.toLowerCase() ?? each.source));
  if (every) return captures;
  return [...groupBy(captures, ({ instrumentId, session }) => `${instrumentId} ${session}`).values()].map(
    preferred,
  );
}

/** What a reader of a capture's numbers should know. */
export function captureWarnings({ symbol, session, source, capturedAt, ...capture }: Capture): string[] {
  const pricedOn = capture.underlyingTime ? localDate(capture.underlyingTime.getTime(), NEW_YORK) : session;
  const chain = `The chain of ${symbol} for ${session}`;
  return [
    capture.offHours &&
      `${chain} is off-hours: it was captured at ${capturedAt.toISOString()}, and its quotes are not those of an open market.`,
    capture.feed === 'indicative' &&
      `${chain} is indicative: its quotes are ${source}'s estimates, and not the market's.`,
    capture.missing && `${chain} is partial: it lacks ${capture.missing}.`,
    capture.lacks && `${chain} lacks ${capture.lacks}.`,
    !capture.hasQuotes &&
      `${chain} has no ${capture.contracts > 0 ? `bids or asks: ${source} sent none` : 'contract within its limits'}.`,
    pricedOn < session && `${chain} has the underlying's price of ${pricedOn}.`,
  ].filter((warning) => typeof warning === 'string');
}

async function choose(
  db: Db,
  { id, symbol }: Instrument,
  { on, source, capture }: ChainQuery,
): Promise<Capture> {
  const range = on && { from: addDays(on, -LONGEST_CLOSURE_DAYS), to: on };
  const captures = await listCaptures(db, [id], { ...(range || {}), source, every: true });
  const session = on ?? captures.at(-1)?.session;
  const ofSession = captures.filter((each) =>
    capture === undefined ? each.session === session : each.id === capture,
  );
  // What was captured before the open or on a weekend is filed under the session before.
  const takenThen = captures.filter(({ capturedAt }) => localDate(capturedAt.getTime(), NEW_YORK) === on);
  const found = ofSession.length > 0 || capture !== undefined ? ofSession : takenThen;
  if (found.length > 0) return preferred(found);

  const stored = await listCaptures(db, [id], { source });
  const what = `chain of ${symbol}${source ? ` from ${source}` : ''}`;
  const [first, last] = [stored[0], stored.at(-1)];
  if (!first || !last) throw noChain(symbol, source);
  const which =
    capture === undefined ? `was captured on ${on}, and no source has past chains` : `has the id ${capture}`;
  throw new NotFoundError(
    `No ${what} ${which}. The first stored is of ${first.session}, and the last of ${last.session}.`,
  );
}

function rowsOf({ feed }: Capture, chain: ChainColumns): ChainContract[] {
  const { expirations, multipliers, values } = chain;
  const known = (value: number | undefined): number | null =>
    value === undefined || Number.isNaN(value) ? null : value;
  const cell = (field: QuoteField, row: number): number | string | null => {
    const value = known(values[field][row]);
    const type = typeOfField(field);
    if (value === null || type === 'number') return value;
    return type === 'date' ? dateOfDay(value) : new Date(value).toISOString();
  };
  return contractsOf(chain).map((contract, row) => ({
    contract,
    expiration: present(expirations[row]),
    strike: present(values.strike[row]),
    type: values.isPut[row] ? 'put' : 'call',
    ...(Object.fromEntries(QUOTE_FIELDS.map((field) => [field, cell(field, row)])) as Pick<
      ChainContract,
      QuoteField
    >),
    multiplier: known(multipliers[row]),
    indicative: feed === 'indicative',
    offHours: values.offHours[row] === 1,
  }));
}

/** One underlying's chain of a day. Fails with a `NotFoundError` if there is none. */
export async function readChain(db: Db, underlying: Instrument, query: ChainQuery = {}): Promise<Chain> {
  const capture = await choose(db, underlying, query);
  const all = rowsOf(capture, await readChainColumns(db, capture.id));
  const expirations = [...new Set(all.map(({ expiration }) => expiration))];
  const nearest = expirations.find((each) => each > capture.session) ?? expirations.at(-1);
  const expiration = query.expiration === 'nearest' ? nearest : query.expiration;
  const contracts = all.filter(
    (each) => each.expiration === (expiration ?? each.expiration) && each.type === (query.type ?? each.type),
  );
  return { capture, expirations, contracts, warnings: captureWarnings(capture) };
}
