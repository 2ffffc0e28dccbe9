// The five million bars that Barkeep and its peers read.
import assert from 'node:assert/strict';
import { adjust } from '../../dist/src/market/adjust.js';
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { historyOf } from './fill.mjs';

export const SYMBOLS = 2000;
export const SESSIONS = new NyseCalendar().sessions({ from: '2015-01-02', to: '2024-12-31' }).slice(0, 2500);

/** ArcticDB adjusts nothing, so it gets the bars adjusted by the events that they were made with. */
export function* adjustedHistories() {
  for (let symbol = 1; symbol <= SYMBOLS; symbol++) {
    const { bars, events } = historyOf(symbol, SESSIONS);
    const factors = events.map(({ kind, exDate, value }) =>
      kind === 'split'
        ? { exDate, price: 1 / value, volume: value }
        : { exDate, price: 1 - value / bars.close[SESSIONS.indexOf(exDate) - 1], volume: 1 },
    );
    yield [`S${symbol}`, adjust(bars, factors)];
  }
}

/** Sums differ in their last digits with the order of adding. One dividend too few would differ by 1e-8. */
export function requireSameBars(ours, theirs) {
  for (const [name, value] of Object.entries(ours))
    assert.ok(Math.abs(Number(value) / theirs[name] - 1) < 1e-11, `${name}: ${value}, not ${theirs[name]}`);
}
