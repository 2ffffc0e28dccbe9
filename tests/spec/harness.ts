import type { SpecSummary } from '../../src/spec/contract.js';
import { applySpec } from '../../src/spec/follow.js';
import { planSpec } from '../../src/spec/plan.js';
import { specSchema } from '../../src/spec/schema.js';
import { listTracked } from '../../src/symbols/tracked.js';
import { type Options, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';

export async function specBarkeep(options: Options = {}) {
  const barkeep = await startBarkeep({ ...options, env: { ...POLYGON_ONLY, ...options.env } });
  const { app } = barkeep;
  const store = (spec: object) => applySpec(app, specSchema.parse(spec));
  return {
    ...barkeep,
    store,
    apply: async (spec: object) => barkeep.run<SpecSummary>('specSync', { revision: await store(spec) }),
    plan: (spec: object) =>
      planSpec(app.database.db, { spec: specSchema.parse(spec), reject: () => undefined }, app.now()),
    tracked: async () => (await listTracked(app)).map(({ symbol }) => symbol),
    schedule: async (name: string) => (await app.temporal()).schedule.getHandle(`barkeep-spec-${name}`),
  };
}
