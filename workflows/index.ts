export { accountMonitor } from './account-monitor.js';
export { backfill } from './backfill.js';
export { dailyEod } from './daily-eod.js';
export { fundamentalsSync } from './fundamentals-sync.js';
export { healthCheck } from './health-check.js';
export { orderMonitor } from './order-monitor.js';
export { qualityCheck } from './quality-check.js';
export { symbolSync } from './symbol-sync.js';
