// Writes made-up bars and actions the way that a run does, without a provider.
import { randomUUID } from 'node:crypto';
import { FetchedBatch } from '../../src/ingest/check/fetched-batch.js';
import { load } from '../../src/ingest/load/load.js';
import { horizonsOf } from '../../src/ingest/plan/horizon.js';
import type { CorporateAction } from '../../src/market/corporate-action.js';
import { NEW_YORK, zonedTime } from '../../src/market/dates.js';
import { ALL_TIME, type DateRange, day, hull } from '../../src/market/ranges.js';
import type { App } from '../../src/runtime/app.js';
import type { Dataset } from '../../src/store/coverage/ledger.js';
import { savePlan } from '../../src/store/runs/runs.js';
import { loadCalendars } from '../../src/store/symbols/closures.js';
import { registerSymbols } from '../../src/symbols/resolve.js';

export interface Close {
  date: string;
  close: number;
  volume?: number;
}

export type Action = Omit<CorporateAction, 'currency'> & { currency?: string };

export async function loaderOf(app: App) {
  const run = { id: randomUUID(), workflowId: 'test', type: 'backfill' as const, startedAt: app.now() };
  await savePlan(app.database, run, []);
  const horizons = horizonsOf(
    { ...run, range: ALL_TIME, timeframe: '1d' },
    await loadCalendars(app.database.db),
  );

  async function batchOf(source: string, dataset: Dataset, symbols: string[]) {
    const batch = new FetchedBatch(source, dataset, horizons);
    batch.fetches.push({ request: 'test', httpRequests: 0 });
    return { batch, instruments: (await registerSymbols(app.database, symbols)).found };
  }

  return {
    async bars(source: string, bySymbol: Record<string, Close[]>, dataset: '1d' | '1m' = '1d') {
      const { batch, instruments } = await batchOf(source, dataset, Object.keys(bySymbol));
      for (const instrument of instruments) {
        const closes = bySymbol[instrument.symbol] ?? [];
        const rows = closes.map(({ date, close, volume = 1000 }) => {
          const time = dataset === '1m' ? zonedTime(date, '15:59', NEW_YORK) : null;
          return batch.bars.add(
            { date, time, open: close, high: close + 1, low: close / 2, close, volume },
            0,
          );
        });
        batch.of(instrument).keep(rows);
        batch.markCovered(instrument, [hull(closes.map(({ date }) => day(date))) ?? []].flat());
      }
      await load(app, run, batch);
    },

    /** They replace what the source had for those days. */
    async actions(source: string, bySymbol: Record<string, Action[]>, days: DateRange) {
      const { batch, instruments } = await batchOf(source, 'actions', Object.keys(bySymbol));
      for (const instrument of instruments) {
        const actions = (bySymbol[instrument.symbol] ?? []).map((action) => ({ currency: null, ...action }));
        batch.markCovered(instrument, [days]);
        const exhaustive = { split: [days], dividend: [days] };
        batch.actions.set(instrument.id, { instrumentId: instrument.id, fetch: 0, actions, exhaustive });
      }
      await load(app, run, batch);
    },
  };
}
