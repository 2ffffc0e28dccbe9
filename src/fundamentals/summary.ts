import { count, formatNumber } from '../base/words.js';
import type { Skipped, SyncCounts, SyncSummary } from './contract.js';

export function summarizeSync(counts: SyncCounts, skipped: Skipped): SyncSummary {
  const { fetched, empty, changes, unreadable, requests, failed, halted } = counts;
  const isComplete = failed === 0 && !halted;
  const sentences = [
    `${isComplete ? 'Complete' : 'Incomplete'}: fetched ${count(fetched, 'symbol')} in ${count(requests, 'request')}, ` +
      `and stored ${count(changes, 'change')}.`,
    skipped.fresh && `Skipped ${formatNumber(skipped.fresh)} fetched recently.`,
    skipped.delisted && `Skipped ${formatNumber(skipped.delisted)} no longer listed.`,
    empty && `Yahoo has no company data for ${count(empty, 'symbol')}.`,
    unreadable && `Left out ${count(unreadable, 'unreadable figure')}.`,
    failed && `${count(failed, 'symbol')} failed.`,
    halted && `Stopped early, and the next run goes on from here. ${halted}`,
  ];
  const message = sentences.filter(Boolean).join(' ');
  return { status: isComplete ? 'complete' : 'incomplete', message, ...counts, skipped };
}
