import {
  type Client,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type ScheduleSpec,
} from '@temporalio/client';
import { TASK_QUEUE } from '../ingest/contract.js';
import type { DailyEodInput } from '../ingest/input.js';
import { HOUR_MS, NEW_YORK } from '../market/dates.js';
import { type Config, SECONDS_A_DAY } from './config.js';
import { fingerprint } from './runs.js';

export interface Schedule {
  readonly id: string;
  readonly workflowType: string;
  /** What its runs' ids start with, where several schedules share a type. */
  readonly workflowId?: string;
  readonly input: object;
  readonly spec: ScheduleSpec;
  /** A run that hangs must end, or it would hold back those after it. */
  readonly timeoutHours: number;
  /** Its provider is not configured, so it is removed. */
  readonly isOff?: boolean;
  /** It runs so often that a missed run is not worth making up. */
  readonly skipsMissed?: boolean;
}

export function schedulesFor({ eodInterval, quality, providers, accounts }: Config): Schedule[] {
  const afterTheClose = [{ dayOfWeek: { start: 'MONDAY', end: 'FRIDAY' }, hour: 16, minute: 30 } as const];
  return [
    {
      id: 'barkeep-daily-eod',
      workflowType: 'dailyEod',
      input: { retries: 3 } satisfies DailyEodInput,
      spec: {
        timezone: NEW_YORK,
        calendars: eodInterval <= SECONDS_A_DAY ? afterTheClose : [],
        intervals: eodInterval === SECONDS_A_DAY ? [] : [{ every: eodInterval * 1000 }],
      },
      timeoutHours: 23,
    },
    {
      id: 'barkeep-quality-check',
      workflowType: 'qualityCheck',
      input: {},
      spec: { intervals: [{ every: quality.interval * 1000 }] },
      timeoutHours: 4,
    },
    {
      id: 'barkeep-symbol-sync',
      workflowType: 'symbolSync',
      input: {},
      // Before the open, so that the day's renames are known by the time its bars are fetched.
      spec: { timezone: NEW_YORK, calendars: [{ dayOfWeek: { start: 'MONDAY', end: 'FRIDAY' }, hour: 9 }] },
      timeoutHours: 7,
    },
    {
      id: 'barkeep-fundamentals-sync',
      workflowType: 'fundamentalsSync',
      input: {},
      spec: { timezone: NEW_YORK, calendars: [{ dayOfWeek: { start: 'MONDAY', end: 'FRIDAY' }, hour: 21 }] },
      timeoutHours: 23,
      isOff: !providers.some(({ name }) => name === 'yahoo'),
    },
    {
      id: 'barkeep-pack-bars',
      workflowType: 'packBars',
      input: {},
      // When no US market is open, and so no stream is writing.
      spec: { timezone: NEW_YORK, calendars: [{ hour: 2 }] },
      timeoutHours: 23,
    },
    {
      id: 'barkeep-health-check',
      workflowType: 'healthCheck',
      input: {},
      spec: { intervals: [{ every: '1 minute' }] },
      timeoutHours: 0.25,
      skipsMissed: true,
    },
    ...['account', 'order'].map((subject) => ({
      id: `barkeep-${subject}-monitor`,
      workflowType: `${subject}Monitor`,
      input: {},
      spec: { intervals: [{ every: accounts.interval * 1000 }] },
      timeoutHours: 1,
      isOff: !accounts.isMonitored,
      skipsMissed: true,
    })),
  ];
}

export async function removeSchedule(client: Client, id: string): Promise<void> {
  try {
    await client.schedule.getHandle(id).delete();
  } catch (error) {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  }
}

/**
 * Creates each schedule once. It is rewritten only when its definition changes, so a pause or an edit made in
 * the Temporal UI survives a restart.
 */
export async function applySchedules(client: Client, schedules: readonly Schedule[]): Promise<void> {
  for (const schedule of schedules) {
    if (schedule.isOff) {
      await removeSchedule(client, schedule.id);
      continue;
    }
    const definition = fingerprint(schedule, 16);
    const options = {
      spec: schedule.spec,
      action: {
        type: 'startWorkflow' as const,
        workflowType: schedule.workflowType,
        workflowId: schedule.workflowId ?? schedule.workflowType,
        taskQueue: TASK_QUEUE,
        args: [schedule.input],
        workflowExecutionTimeout: schedule.timeoutHours * HOUR_MS,
        memo: { definition },
      },
      // Any run fills all that was missed, so after downtime one is enough.
      policies: schedule.skipsMissed
        ? ({ overlap: 'SKIP', catchupWindow: '1 minute' } as const)
        : ({ overlap: 'BUFFER_ONE', catchupWindow: '30 days' } as const),
    };
    try {
      await client.schedule.create({ scheduleId: schedule.id, ...options });
    } catch (error) {
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
      const handle = client.schedule.getHandle(schedule.id);
      const { action } = await handle.describe();
      if (action.memo?.definition !== definition) await handle.update(({ state }) => ({ ...options, state }));
    }
  }
}

export function registerSchedules(client: Client, config: Config): Promise<void> {
  return applySchedules(client, schedulesFor(config));
}
