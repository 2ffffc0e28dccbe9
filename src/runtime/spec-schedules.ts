import type { ChainWant, OptionChainsInput } from '../chains/input.js';
import { captureTimes } from '../chains/timetable.js';
import { noteWantedChains } from '../chains/watch.js';
import { NEW_YORK } from '../market/dates.js';
import { lockSpec } from '../spec/applied.js';
import { wantedChains } from '../spec/chains.js';
import { secondsIn } from '../spec/durations.js';
import { jobsIn } from '../spec/jobs.js';
import type { Spec } from '../spec/schema.js';
import { readSetting, writeSetting } from '../store/settings.js';
import type { App } from './app.js';
import { applySchedules, removeSchedule, type Schedule } from './schedules.js';

const SYNC: Schedule = {
  id: 'barkeep-spec-sync',
  workflowType: 'specSync',
  input: {},
  // After the morning's symbolSync, and once the extended hours' last minutes are out.
  spec: {
    timezone: NEW_YORK,
    calendars: [
      { hour: 9, minute: 25 },
      { hour: 20, minute: 30 },
    ],
  },
  timeoutHours: 23,
};

/** None, unless chains are asked for. */
export function chainSchedules(wants: readonly ChainWant[]): Schedule[] {
  const calendars = captureTimes(wants).map((time) => ({
    dayOfWeek: { start: 'MONDAY', end: 'FRIDAY' } as const,
    hour: Number(time.slice(0, 2)),
    minute: Number(time.slice(3)),
  }));
  const schedule = {
    id: 'barkeep-option-chains',
    workflowType: 'optionChains',
    input: { scheduled: true, retries: 5 } satisfies OptionChainsInput,
    spec: { timezone: NEW_YORK, calendars },
    timeoutHours: 12,
  };
  return wants.length > 0 ? [schedule] : [];
}

function specSchedules(spec: Spec): Schedule[] {
  const jobs = jobsIn(spec).map(({ kind, name, terms }) => ({
    id: `barkeep-spec-${kind}-${name}`,
    workflowType: 'specJobs',
    workflowId: `specJobs-${kind}-${name}`,
    input: { kind, name },
    spec: { intervals: [{ every: secondsIn(terms.every) * 1000 }] },
    timeoutHours: 23,
  }));
  return spec.track || spec.retain ? [SYNC, ...jobs] : jobs;
}

/** Creates the schedules that the spec in force and the chains call for, and removes those that they no longer do. */
export async function registerSpecSchedules(app: App): Promise<void> {
  if (!app.config.schedules) return;
  const client = await app.temporal();
  // The lock keeps a run that read an earlier spec from bringing its schedules back.
  await app.database.transaction(async ({ db }) => {
    const { spec } = await lockSpec(db);
    const chains = await wantedChains(db, app.config);
    await noteWantedChains(db, chains, app.now());
    const wanted = [...specSchedules(spec), ...chainSchedules(chains)];
    const ids = wanted.map(({ id }) => id);
    // Temporal's own list of schedules lags behind, so we keep one.
    const known = (await readSetting(db, 'spec_schedules'))?.match(/\S+/g) ?? [];
    for (const id of known) if (!ids.includes(id)) await removeSchedule(client, id);
    await applySchedules(client, wanted);
    if (ids.join() !== known.join()) await writeSetting(db, 'spec_schedules', ids.join(' '));
  });
}
