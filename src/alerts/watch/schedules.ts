import { type Client, type ScheduleDescription, ScheduleNotFoundError } from '@temporalio/client';
import { duration } from '../../base/words.js';
import { HOUR_MS } from '../../market/dates.js';
import { scheduleKey } from '../keys.js';
import type { Observation, Report } from './observations.js';

/**
 * A run is overdue after this share of its timeout. For the daily run, that is longer than the 16 hours that it may
 * wait for a source.
 */
const OVERDUE_SHARE = 0.75;

interface Expected {
  readonly id: string;
  readonly workflowType: string;
  readonly timeoutHours: number;
}

function whyStopped(found: ScheduleDescription | undefined): string | undefined {
  if (!found) return 'has been deleted. Restart a worker to register it again';
  if (found.state.paused) return 'is paused. Resume it in the Temporal UI';
  return found.info.nextActionTimes.length === 0
    ? 'has no time left to run at. Edit it in the Temporal UI'
    : undefined;
}

function observe(
  { id, workflowType, timeoutHours }: Expected,
  found: ScheduleDescription | undefined,
  now: number,
): Observation[] {
  const stopped = whyStopped(found);
  const startedAt = found?.info.runningActions.length ? found.info.recentActions.at(-1)?.takenAt : undefined;
  const runningMs = now - Number(startedAt ?? now);
  const observations: Observation[] = [];
  if (stopped) {
    const message = `The schedule ${id} ${stopped}.`;
    observations.push({ key: scheduleKey(workflowType, 'stopped'), severity: 'warning', message });
  }
  if (runningMs > timeoutHours * HOUR_MS * OVERDUE_SHARE) {
    const message = `The scheduled ${workflowType} is overdue: it has not finished after ${duration(runningMs / 1000)}.`;
    observations.push({ key: scheduleKey(workflowType, 'overdue'), severity: 'critical', message });
  }
  return observations;
}

function describe(client: Client, id: string): Promise<ScheduleDescription | undefined> {
  return client.schedule
    .getHandle(id)
    .describe()
    .catch((error) => (error instanceof ScheduleNotFoundError ? undefined : Promise.reject(error)));
}

/** Holidays need no care here: a schedule fires on them too, and its run finds nothing to do. */
export async function watchSchedules(
  client: Client,
  expected: readonly Expected[],
  now: number,
): Promise<Report> {
  const found = await Promise.all(expected.map(({ id }) => describe(client, id)));
  return {
    topic: 'schedules',
    // If none of the schedules exists, the user has chosen to start runs some other way.
    observations: found.some(Boolean)
      ? expected.flatMap((each, index) => observe(each, found[index], now))
      : [],
    endingIfAbsent: (key) => {
      const [, workflowType, fault] = key.split(':');
      return `The scheduled ${workflowType} is no longer ${fault}.`;
    },
  };
}
