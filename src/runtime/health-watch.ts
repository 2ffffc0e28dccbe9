import type { Inspection } from '../../activities/health.js';
import { catchUpEvents } from '../adjustments/refresh.js';
import { watchFreshness } from '../alerts/watch/freshness.js';
import { recordChanges } from '../alerts/watch/observations.js';
import { watchProviders } from '../alerts/watch/providers.js';
import { isCatchingUp, watchRuns } from '../alerts/watch/runs.js';
import { watchSchedules } from '../alerts/watch/schedules.js';
import { messageOf } from '../base/errors.js';
import { watchChains } from '../chains/watch.js';
import { watchStreams } from '../live/alerts.js';
import { HOUR_MS } from '../market/dates.js';
import { wantedChains } from '../spec/chains.js';
import { wantedStreams } from '../spec/streams.js';
import { pruneEvents } from '../store/alerts/events.js';
import { pruneAlerts } from '../store/alerts/notices.js';
import { countOpenTroubles } from '../store/alerts/troubles.js';
import { listStreams } from '../store/live/lease.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { providerStates } from '../store/sources/providers.js';
import { findStale } from '../symbols/staleness.js';
import type { App } from './app.js';
import { checkCache } from './health.js';
import { schedulesFor } from './schedules.js';
import { chainSchedules } from './spec-schedules.js';

const RETENTION_DAYS = 90;
/** Temporal lists a closed run a moment late, and by its own clock. */
const OVERLAP_MS = 2 * 60_000;
const FIRST_LOOK_BACK_MS = 24 * HOUR_MS;
const CATCH_UP_MS = HOUR_MS;

/** In the order of cause and effect, so that an effect finds its cause on record. */
const WATCHES: Record<string, (app: App) => Promise<void>> = {
  async services(app: App): Promise<void> {
    const { status, reason } = await checkCache(app);
    const observation =
      status === 'ok'
        ? { message: 'Redis answers again.' }
        : { message: `${reason}.`, severity: 'warning' as const };
    await recordChanges(app.database.db, {
      topic: 'services',
      observations: [{ key: 'service:redis', ...observation }],
    });
  },

  async providers({ database: { db }, config }: App): Promise<void> {
    await recordChanges(db, watchProviders(await providerStates(db), config.unconfigured.keys()));
  },

  async streams({ database: { db }, config }: App): Promise<void> {
    await recordChanges(db, watchStreams(await listStreams(db), await wantedStreams(db, config)));
  },

  async schedules(app: App): Promise<void> {
    const chains = chainSchedules(await wantedChains(app.database.db, app.config));
    // After downtime, the health check would find its own run overdue.
    const expected = [...schedulesFor(app.config), ...chains].filter(
      ({ isOff, workflowType }) => !isOff && workflowType !== 'healthCheck',
    );
    await recordChanges(app.database.db, await watchSchedules(await app.temporal(), expected, app.now()));
  },

  async runs(app: App): Promise<void> {
    const { db } = app.database;
    const now = Date.now();
    const since = Number((await readSetting(db, 'runs_watched_until')) ?? now - FIRST_LOOK_BACK_MS);
    await recordChanges(db, await watchRuns(await app.temporal(), new Date(since - OVERLAP_MS)));
    await writeSetting(db, 'runs_watched_until', String(now));
  },

  async chains({ database: { db }, config, now }: App): Promise<void> {
    await watchChains(db, await wantedChains(db, config), now());
  },

  async freshness(app: App): Promise<void> {
    // After downtime the data is stale until the run that has just started is done, and nobody need act.
    if (await isCatchingUp(await app.temporal(), new Date(Date.now() - CATCH_UP_MS))) return;
    await recordChanges(app.database.db, watchFreshness(await findStale(app.database.db, app.now())));
  },
};

/** Records the troubles that have begun or ended. A watch that cannot look does not stop the others. */
export async function inspectHealth(app: App): Promise<Inspection> {
  const { db } = app.database;
  const unchecked: string[] = [];
  for (const [name, watch] of Object.entries(WATCHES)) {
    await watch(app).catch((error) => {
      app.log.warn({ reason: messageOf(error) }, `Could not check the ${name}`);
      unchecked.push(`Could not check the ${name}: ${messageOf(error)}`);
    });
  }
  await catchUpEvents(app.database);
  await pruneEvents(db, RETENTION_DAYS);
  await pruneAlerts(db, RETENTION_DAYS);
  return { open: await countOpenTroubles(db), unchecked };
}
