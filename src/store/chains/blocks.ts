// A capture's contracts as blocks, packed as bars are. docs/option-chains.md describes the format.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { IsoDate } from '../../market/dates.js';
import { QUOTE_FIELDS } from '../../market/option-chain.js';
import { integers } from '../arrays.js';
import { SLACK_BYTES } from '../bars/blocks/bits.js';
import { Records, type Rules, scaleOf } from '../bars/blocks/scale.js';
import type { Db } from '../database.js';

const FIELDS = ['contractId', 'strike', 'isPut', 'offHours', ...QUOTE_FIELDS] as const;
type Field = (typeof FIELDS)[number];

/** With every field at its full 64 bits, a block still fits in a page, where SQL reads it in place. */
const MOST_CONTRACTS = 40;
const RULES: Rules = { isOptional: true, hasBase: true };

/** The flags are 0 or 1. */
export type ChainRecord = Readonly<Record<Field, number | null>>;

interface Expiry {
  readonly expiration: IsoDate;
  readonly root: string;
}

export interface ExpiryRecords extends Expiry {
  readonly records: readonly ChainRecord[];
}

/** A row a contract, by expiry, root and strike. NaN is unknown. */
export interface ChainColumns {
  readonly expirations: readonly IsoDate[];
  readonly roots: readonly string[];
  readonly multipliers: Float64Array;
  readonly values: Readonly<Record<Field, Float64Array>>;
}

interface Packed {
  readonly contracts: number;
  readonly bases: readonly number[];
  readonly divisors: readonly number[];
  /** Where each field begins within a record, and last where the record ends. */
  readonly offsets: readonly number[];
}

function pack(records: readonly ChainRecord[]): Packed & { records: string } {
  const contracts = records.length;
  const columns = FIELDS.map((field) => Float64Array.from(records, (record) => record[field] ?? Number.NaN));
  const scales = columns.map((column) => scaleOf([column], 0, contracts, RULES));
  let width = 0;
  const offsets = [0, ...scales.map((scale) => (width += scale.width))];
  const length = Math.ceil((contracts * width) / 8);
  const bytes = new ArrayBuffer(length + SLACK_BYTES);
  const out = new Records(new DataView(bytes), 0, width, 0, contracts);
  for (const [position, column] of columns.entries()) out.write(column, present(scales[position]));
  return {
    contracts,
    bases: scales.map(({ base }) => base),
    divisors: scales.map(({ divisor }) => divisor),
    offsets,
    records: `x${Buffer.from(bytes, 0, length).toString('hex')}`,
  };
}

function unpack(block: Packed & { bits: Buffer }, into: ChainColumns['values'], firstRow: number): void {
  const { contracts, bases, divisors, offsets, bits } = block;
  const { buffer, byteOffset, length } = Buffer.concat([bits, Buffer.alloc(SLACK_BYTES)]);
  const view = new DataView(buffer, byteOffset, length);
  const records = new Records(view, 0, present(offsets.at(-1)), firstRow, firstRow + contracts);
  for (const [at, field] of FIELDS.entries()) {
    const width = present(offsets[at + 1]) - present(offsets[at]);
    records.read(into[field], present(bases[at]), present(divisors[at]), width, true);
  }
}

export async function writeBlocks(
  db: Db,
  captureId: number,
  expiries: readonly ExpiryRecords[],
): Promise<void> {
  const blocks = expiries.flatMap(({ records, ...expiry }) => {
    const parts = Math.ceil(records.length / MOST_CONTRACTS);
    const end = (part: number): number => Math.round((part * records.length) / parts);
    return Array.from({ length: parts }, (_, part) => ({
      capture_id: captureId,
      ...expiry,
      part,
      ...pack(records.slice(end(part), end(part + 1))),
    }));
  });
  await sql`
    insert into chain_blocks
    select * from json_populate_recordset(null::chain_blocks, ${JSON.stringify(blocks)})`.execute(db);
}

async function multipliersOf(db: Db, contractIds: Float64Array): Promise<Float64Array> {
  const { rows } = await sql<{ ids: number[]; multiplier: number }>`
    select json_agg(id) as ids, multiplier from option_symbols
    where id = any(${integers([...contractIds])}) and multiplier is not null group by multiplier`.execute(db);
  const known = new Map(rows.flatMap(({ ids, multiplier }) => ids.map((id) => [id, multiplier])));
  return contractIds.map((id) => known.get(id) ?? Number.NaN);
}

export async function readChainColumns(db: Db, captureId: number): Promise<ChainColumns> {
  // What `varbit_send` gives begins with the number of bits.
  const { rows: blocks } = await sql<Expiry & Packed & { bits: Buffer }>`
    select expiration, root, contracts, to_json(bases) as bases, divisors::float8[], offsets,
           substring(varbit_send(records) from 5) as bits
    from chain_blocks where capture_id = ${captureId} order by expiration, root, part`.execute(db);
  const length = blocks.reduce((sum, { contracts }) => sum + contracts, 0);
  const values = Object.fromEntries(
    FIELDS.map((field) => [field, new Float64Array(length)]),
  ) as ChainColumns['values'];
  const expirations: IsoDate[] = [];
  const roots: string[] = [];
  for (const block of blocks) {
    unpack(block, values, roots.length);
    expirations.push(...Array<IsoDate>(block.contracts).fill(block.expiration));
    roots.push(...Array<string>(block.contracts).fill(block.root));
  }
  return { expirations, roots, multipliers: await multipliersOf(db, values.contractId), values };
}
