import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NotFoundError } from '../../src/base/errors.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { excludeBar, fixAction, restoreBar } from '../../src/quality/fixes.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { startBarkeep } from '../support/barkeep.js';
import { type Action, loaderOf } from '../support/loads.js';
import { expectAgreement, expectFunctionToAgree } from './agreement.js';

const SEED = Number(process.env.BARKEEP_TEST_SEED ?? 3);
const RUNS = Number(process.env.BARKEEP_TEST_RUNS ?? 12);

const SESSIONS = new NyseCalendar().sessions({ from: '2024-01-02', to: '2024-07-31' });
const at = (position: number) => SESSIONS[Math.min(position, SESSIONS.length - 1)] ?? '';
const [SPLIT, SPIN_OFF, DIVIDENDS] = [40, 95, [15, 70, 130]];

const closeOn = (position: number) =>
  (100 + ((position * 7) % 5) / 4) / (position >= SPLIT ? 2 : 1) / (position >= SPIN_OFF ? 1.25 : 1);

/** @param shift Sessions by which the source misdates them. */
const actionsOf = (child: string, shift: number): Action[] => [
  ...DIVIDENDS.map((position) => ({
    kind: 'dividend' as const,
    exDate: at(position + shift),
    value: position / 100,
  })),
  { kind: 'split', exDate: at(SPLIT + shift), value: 2 },
  { kind: 'spin_off', exDate: at(SPIN_OFF), value: 0.5, related: child },
  { kind: 'merger', type: 'cash', exDate: at(110), value: 45 },
];

const source = fc.constantFrom('polygon', 'alpaca', 'yahoo');
const nearEvent = fc
  .tuple(fc.constantFrom(SPLIT, SPIN_OFF, 110, ...DIVIDENDS), fc.integer({ min: -4, max: 4 }))
  .map(([event, offset]) => event + offset);
const position = fc.oneof(nearEvent, fc.nat(SESSIONS.length - 1));
const bars = <Kind extends string>(kind: Kind) =>
  fc.record({
    kind: fc.constant(kind),
    source,
    position,
    length: fc.constantFrom(1, 2, 9, 50),
    error: fc.constantFrom(1, 1.01, 1.9),
  });
const listing = fc.record({
  kind: fc.constant('actions' as const),
  source,
  shift: fc.constantFrom(0, 0, 1, 3),
  listed: fc.subarray([0, 1, 2, 3, 4, 5]),
});
const change = fc.oneof(
  { arbitrary: bars('daily'), weight: 5 },
  { arbitrary: bars('minutes'), weight: 2 },
  { arbitrary: bars('child'), weight: 2 },
  { arbitrary: listing, weight: 2 },
  { arbitrary: fc.record({ kind: fc.constantFrom('exclude', 'restore', 'fix'), position }), weight: 2 },
);

test('after any write, SQL and reads give what resolving everything anew gives', async () => {
  const barkeep = await startBarkeep({ worker: false });
  const { database } = barkeep.app;
  const loader = await loaderOf(barkeep.app);
  const seen = new Set<string>();
  let runs = 0;

  await fc.assert(
    fc.asyncProperty(listing, fc.array(change, { minLength: 10, maxLength: 16 }), async (first, changes) => {
      const letters = (++runs)
        .toString(26)
        .replace(/./g, (digit) => String.fromCharCode(65 + Number.parseInt(digit, 26)));
      const [symbol, child] = [`P${letters}`, `K${letters}`];
      for (const each of [{ ...first, listed: [0, 1, 2, 3, 4] }, ...changes]) {
        if (each.kind === 'actions') {
          const listed = actionsOf(child, each.shift).filter((_, row) => each.listed.includes(row));
          await loader.actions(each.source, { [symbol]: listed }, { from: at(0), to: at(999) });
        } else if ('length' in each) {
          const closes = SESSIONS.slice(each.position, each.position + each.length).map((date, offset) => ({
            date,
            close: (each.kind === 'child' ? 20 : closeOn(each.position + offset)) * each.error,
          }));
          await loader.bars(
            each.source,
            { [each.kind === 'child' ? child : symbol]: closes },
            each.kind === 'minutes' ? '1m' : '1d',
          );
        } else {
          const fix = {
            instrument: await requireSymbol(database.db, symbol),
            date: at(each.position),
            reason: 'test',
          };
          const fixes = {
            exclude: excludeBar,
            restore: restoreBar,
            fix: () => fixAction(database, fix, 'dividend', 0.4),
          };
          await fixes[each.kind](database, fix).catch((error) => expect(error).toBeInstanceOf(NotFoundError));
        }
        const { events, doubts } = await expectAgreement(barkeep, symbol);
        for (const { kind, factor, closedOn } of events)
          seen.add(closedOn ? 'stale' : `${kind} ${factor !== null && factor !== 1}`);
        if (doubts.length > 0) seen.add('doubt');
      }
      await expectFunctionToAgree(barkeep, symbol);
    }),
    { seed: SEED, numRuns: RUNS, endOnFailure: true },
  );
  expect([...seen]).toEqual(
    expect.arrayContaining(['split true', 'spin_off true', 'dividend true', 'stale', 'doubt']),
  );
});
