// Finds the sessions whose scheduled captures were not made. It goes by what is stored, so it needs no run to fail.

import { type Observation, recordChanges } from '../alerts/watch/observations.js';
import { someOf } from '../base/words.js';
import type { NyseCalendar } from '../market/calendar.js';
import { type IsoDate, localDate, MINUTE_MS, NEW_YORK } from '../market/dates.js';
import { day, includes } from '../market/ranges.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { type Capture, readCaptures } from '../store/chains/captures.js';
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
  /** Since when each symbol and universe has been wanted on its present terms, by `keyOf`. */
  readonly since: Readonly<Record<string, number>>;
  /** The sessions that were over by then have been judged. */
  readonly until: number;
}

function keyOf({ symbols: _, universes: __, ...terms }: ChainWant, name: string): string {
  return `${name} ${JSON.stringify(terms)}`;
}

/** Notes when chains were first asked for. No capture before that was missed. */
export async function noteWantedChains(db: Db, wants: readonly ChainWant[], now: number): Promise<Watch> {
  const text = await readSetting(db, SETTING);
  const before: Watch = text ? JSON.parse(text) : { since: {}, until: now };
  const names = ({ symbols = [], universes = [] }: ChainWant): string[] => [...symbols, ...universes];
  const keys = [...new Set(wants.flatMap((want) => names(want).map((name) => keyOf(want, name))))];
  const watch = {
    since: Object.fromEntries(keys.map((key) => [key, before.since[key] ?? now])),
    until: keys.some((key) => key in before.since) ? before.until : now,
  };
  if (keys.join() !== Object.keys(before.since).join())
    await writeSetting(db, SETTING, JSON.stringify(watch));
  return watch;
}

type Due = Target & { readonly due: number };

/** What was wanted of a session by the time that it was due. */
async function dueOn(db: Db, want: ChainWant, due: number, { since }: Watch, now: number): Promise<Due[]> {
  const wasWanted = (name: string): boolean => (since[keyOf(want, name)] ?? now) <= due;
  const then = {
    ...want,
    symbols: want.symbols?.filter(wasWanted),
    universes: want.universes?.filter(wasWanted),
  };
  const { targets } = await targetsOf(db, then, now, (references) => resolveSymbols(db, references));
  return targets.map((target) => ({ ...target, due }));
}

async function missedOn(db: Db, session: IsoDate, wanted: readonly Due[]): Promise<Observation[]> {
  const made = (await readCaptures(db, 'all', day(session))).filter(({ offHours }) => !offHours);
  const capturesOf = (target: Due): Capture[] => made.filter((each) => fulfils(each, target, target.due));
  const unmade = wanted.filter((target) => capturesOf(target).every(({ missing }) => missing !== null));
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
  const lost = missed.filter((target) => capturesOf(target).length === 0);
  const partial = missed.filter((target) => !lost.includes(target));
  const which = (fate: string, targets: readonly Due[]): string[] =>
    targets.length > 0 ? [`${fate} for ${someOf([...new Set(targets.map(({ symbol }) => symbol))])}`] : [];
  const fates = [...which('were missed', lost), ...which('are partial', partial)].join(' and ');
  const message = `The option chains of ${session} ${fates}, and no source has past chains. ${why}`;
  return [{ key: `chains:${session}`, severity: lost.length > 0 ? 'critical' : 'warning', message }];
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
  const observations: Observation[] = [];
  let captured: IsoDate | undefined;
  for (const session of sessions) {
    const wanted: Due[] = [];
    for (const want of wants)
      wanted.push(...(await dueOn(db, want, dueFrom(calendar, session, want), watch, now)));
    observations.push(...(await missedOn(db, session, wanted)));
    if (wanted.length > 0) captured = session;
  }
  const ending = (): string => `The option chains of ${captured} were captured.`;
  await recordChanges(db, {
    topic: 'chains',
    observations,
    endingIfAbsent: captured && observations.length === 0 ? ending : undefined,
  });
  await writeSetting(db, SETTING, JSON.stringify({ ...watch, until: now }));
}
