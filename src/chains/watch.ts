// Finds the sessions whose scheduled captures were not made. It goes by what is stored, so it needs no run to fail.

import { type Observation, recordChanges } from '../alerts/watch/observations.js';
import { someOf } from '../base/words.js';
import type { NyseCalendar } from '../market/calendar.js';
import { type IsoDate, localDate, MINUTE_MS, NEW_YORK } from '../market/dates.js';
import { day, includes } from '../market/ranges.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { readCaptures } from '../store/chains/captures.js';
import { readLedger } from '../store/coverage/ledger.js';
import type { Db } from '../store/database.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { resolveSymbols } from '../symbols/resolve.js';
import type { Target } from './contract.js';
import type { ChainWant } from './input.js';
import { NO_OPTIONS } from './load.js';
import { targetsOf } from './targets.js';
import { dueFrom, fulfils } from './timetable.js';

const SETTING = 'chains_watch';
/** A chain that arrived just before the close has this long to be stored. */
const GRACE_MS = MINUTE_MS;

/** Times are in epoch milliseconds. */
interface Watch {
  /** Since when each want has stood as it is, by its JSON. */
  readonly since: Readonly<Record<string, number>>;
  /** The sessions that were over by then have been judged. */
  readonly until: number;
}

/** Notes when chains were first asked for. No capture before that was missed. */
export async function noteWantedChains(db: Db, wants: readonly ChainWant[], now: number): Promise<Watch> {
  const text = await readSetting(db, SETTING);
  const before: Watch = text ? JSON.parse(text) : { since: {}, until: now };
  const keys = wants.map((want) => JSON.stringify(want));
  const watch = {
    since: Object.fromEntries(keys.map((key) => [key, before.since[key] ?? now])),
    until: keys.some((key) => key in before.since) ? before.until : now,
  };
  if (keys.join() !== Object.keys(before.since).join())
    await writeSetting(db, SETTING, JSON.stringify(watch));
  return watch;
}

async function missedOn(
  db: Db,
  session: IsoDate,
  wanted: readonly (Target & { due: number })[],
): Promise<Observation[]> {
  const made = (await readCaptures(db, 'all', day(session))).filter(({ offHours }) => !offHours);
  const unmade = wanted.filter((target) => !made.some((each) => fulfils(each, target, target.due)));
  const ledger = await readLedger(
    db,
    'chains',
    PROVIDER_NAMES,
    unmade.map(({ id }) => id),
  );
  // An underlying that has never had options is not missed every day. Its runs report it.
  const missed = unmade.filter(({ id }) => {
    const sources = ledger.get(id) ?? [];
    return sources.some(({ carried }) => carried) || !sources.some(({ error }) => error === NO_OPTIONS);
  });
  if (missed.length === 0) return [];
  const failure = missed
    .flatMap(({ id }) => ledger.get(id) ?? [])
    .findLast(({ failed }) => includes(failed, session));
  const why = failure ? `${failure.source}: ${failure.error}` : 'No worker captured them before the close.';
  const symbols = someOf([...new Set(missed.map(({ symbol }) => symbol))]);
  const message = `The option chains of ${session} were missed for ${symbols}, and no source has past chains. ${why}`;
  return [{ key: `chains:${session}`, severity: 'critical', message }];
}

function sessionsEnded(calendar: NyseCalendar, after: number, until: number): IsoDate[] {
  const days = { from: localDate(after, NEW_YORK), to: localDate(until, NEW_YORK) };
  return calendar.sessions(days).filter((session) => {
    const end = calendar.hours(session).close + GRACE_MS;
    return after < end && end <= until;
  });
}

/** Each lost session is a trouble of its own. They end once a later session has all its chains. */
export async function watchChains(db: Db, wants: readonly ChainWant[], now: number): Promise<void> {
  const watch = await noteWantedChains(db, wants, now);
  if (wants.length === 0) {
    const endingIfAbsent = (): string => 'Option chains are no longer asked for.';
    return recordChanges(db, { topic: 'chains', observations: [], endingIfAbsent });
  }
  const { XNYS: calendar } = await loadCalendars(db);
  const sessions = sessionsEnded(calendar, watch.until, now);
  if (sessions.length === 0) return;
  const groups = await Promise.all(
    wants.map(async (want) => ({
      want,
      ...(await targetsOf(db, want, now, (references) => resolveSymbols(db, references))),
    })),
  );
  const observations: Observation[] = [];
  for (const session of sessions) {
    const wanted = groups.flatMap(({ want, targets }) => {
      const due = dueFrom(calendar, session, want);
      return due < (watch.since[JSON.stringify(want)] ?? now)
        ? []
        : targets.map((target) => ({ ...target, due }));
    });
    observations.push(...(await missedOn(db, session, wanted)));
  }
  const ending = (): string => `The option chains of ${sessions.at(-1)} were captured.`;
  await recordChanges(db, {
    topic: 'chains',
    observations,
    endingIfAbsent: observations.length > 0 ? undefined : ending,
  });
  await writeSetting(db, SETTING, JSON.stringify({ ...watch, until: now }));
}
