import { sql } from 'kysely';
import { type Instrument, TickerIndex } from '../../market/instrument.js';
import type { Db } from '../database.js';
import { instrumentsById } from './instruments.js';

const known = new WeakMap<Db, { readonly stamp: string; readonly index: Promise<TickerIndex> }>();

/** Differs once any row has been written, by whatever means: `xmin` is the transaction that last wrote a row. */
async function registryStamp(db: Db): Promise<string> {
  const { rows } = await sql<{ stamp: string }>`
    select concat(count(*), ' ', sum(hashtext(xmin::text))) as stamp
    from (select xmin from instruments union all select xmin from tickers) written`.execute(db);
  return rows[0]?.stamp ?? '';
}

/** Every batch of a whole-market run needs them, so they are read again only after a change. */
export async function allInstruments(db: Db): Promise<TickerIndex> {
  const stamp = await registryStamp(db);
  const last = known.get(db);
  if (last?.stamp === stamp) return last.index;
  const index = instrumentsById(db, 'all').then((instruments) => new TickerIndex(instruments));
  known.set(db, { stamp, index });
  index.catch(() => known.delete(db));
  return index;
}

/** From here on it is quicker to pick them out of all than to ask for them. */
const MANY = 1000;

export async function instrumentsOf(db: Db, ids: readonly number[] | 'all'): Promise<readonly Instrument[]> {
  if (ids !== 'all' && ids.length < MANY) return instrumentsById(db, ids);
  const { all } = await allInstruments(db);
  const wanted = ids === 'all' ? undefined : new Set(ids);
  return wanted ? all.filter(({ id }) => wanted.has(id)) : all;
}
