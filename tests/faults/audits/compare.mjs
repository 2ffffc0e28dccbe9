import { NyseCalendar } from '../../../dist/src/market/calendar.js';

const CALENDAR = new NyseCalendar();

export const sessionsIn = (ranges) => ranges.flatMap((range) => CALENDAR.sessions(range));

/** In words, where two lists of rows differ but for their order. Undefined if they do not. */
export function firstDifference(stored, truth) {
  const [ours, theirs] = [stored, truth].map((rows) => rows.map((row) => row.join()).sort());
  const at = [...ours, 'nothing'].findIndex((row, position) => row !== (theirs[position] ?? 'nothing'));
  if (at < 0) return undefined;
  return `${ours.length} rows of ${theirs.length}, with ${ours[at] ?? 'nothing'} in the place of ${theirs[at] ?? 'nothing'}`;
}
