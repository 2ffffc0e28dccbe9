import { addDays, later, utcDate } from '../../market/dates.js';
import type { Job } from '../contract.js';

/** Long enough for bars that start or stop to show as a break, and for the last of them to be published. */
const MARGIN_DAYS = 14;

/**
 * A job as it bears on bars and actions. One for ticks or options wants the daily bars from before its range until
 * lately. That takes no more requests, and shows whether the ticker meant the same security then as it does today.
 */
export function forBars(job: Job): Job {
  if (!job.dataset && !job.options) return job;
  const lately = addDays(utcDate(job.startedAt), -MARGIN_DAYS);
  return { ...job, range: { from: addDays(job.range.from, -MARGIN_DAYS), to: later(job.range.to, lately) } };
}
