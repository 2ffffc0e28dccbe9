import { count } from '../base/words.js';
import type { NyseCalendar } from '../market/calendar.js';
import type { IsoDate } from '../market/dates.js';
import type { Suspicion } from '../market/finding.js';
import type { InstrumentToCheck } from '../store/coverage/unchecked.js';

const CRITICAL_SESSIONS = 3;

/**
 * A tracked symbol is stale when it lacks the session that is due. Nobody keeps the others up to date, so they
 * are only noted if a source was asked for later days and had nothing.
 */
export function staleness(
  instrument: InstrumentToCheck,
  calendar: NyseCalendar,
  due: IsoDate,
): Suspicion | undefined {
  const { lastBar, coveredThrough, tracked, status } = instrument;
  if (!lastBar || status !== 'active' || instrument.calendar !== 'XNYS') return undefined;
  const asked = coveredThrough !== null && coveredThrough < due ? coveredThrough : due;
  const sessions = calendar.sessions({ from: calendar.next(lastBar), to: tracked ? due : asked });
  const [from, to] = [sessions[0], sessions.at(-1)];
  if (!from || !to || (!tracked && sessions.length < CRITICAL_SESSIONS)) return undefined;
  const answered = coveredThrough !== null && coveredThrough >= to;
  const cause = answered
    ? 'The sources have none, so it may be halted, renamed or delisted'
    : 'They have not been fetched';
  return {
    check: 'stale',
    severity: !tracked ? 'info' : sessions.length >= CRITICAL_SESSIONS ? 'critical' : 'warning',
    from,
    to,
    source: null,
    message: `No bar for ${count(sessions.length, 'session')} since ${lastBar}. ${cause}.`,
    evidence: { lastBar, sessions: sessions.length, answered },
  };
}
