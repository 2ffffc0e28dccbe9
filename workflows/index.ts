export { backfill } from './backfill.js';
export { dailyEod } from './daily-eod.js';
