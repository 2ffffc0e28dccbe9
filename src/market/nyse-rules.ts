import { addDays, type IsoDate, utcDate, weekday } from './dates.js';

/** A day on which the exchange was shut, or closed at `closesAt` (`HH:MM`, New York). */
export interface Closure {
  readonly date: IsoDate;
  readonly closesAt: string | null;
  readonly reason: string;
}

const [SUNDAY, MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY] = [0, 1, 2, 3, 4, 5, 6];

const shut = (date: IsoDate, reason: string): Closure => ({ date, closesAt: null, reason });
const short = (date: IsoDate, reason: string, closesAt = '13:00'): Closure => ({ date, closesAt, reason });

const UNSCHEDULED: readonly Closure[] = [
  shut('1994-04-27', 'Day of mourning for Richard Nixon'),
  short('1997-12-26', 'Day after Christmas'),
  short('1999-12-31', 'Eve of the year 2000'),
  ...['11', '12', '13', '14'].map((day) => shut(`2001-09-${day}`, 'September 11 attacks')),
  short('2003-12-26', 'Day after Christmas'),
  shut('2004-06-11', 'Day of mourning for Ronald Reagan'),
  shut('2007-01-02', 'Day of mourning for Gerald Ford'),
  ...['29', '30'].map((day) => shut(`2012-10-${day}`, 'Hurricane Sandy')),
  shut('2018-12-05', 'Day of mourning for George H. W. Bush'),
  shut('2025-01-09', 'Day of mourning for Jimmy Carter'),
];

function onOrAfter(date: IsoDate, wanted: number): IsoDate {
  return addDays(date, (wanted - weekday(date) + 7) % 7);
}

function nearestWeekday(date: IsoDate): IsoDate {
  return addDays(date, weekday(date) === SATURDAY ? -1 : weekday(date) === SUNDAY ? 1 : 0);
}

/** The Sunday after the paschal full moon, by the Gregorian epact. */
function easter(year: number): IsoDate {
  const golden = (year % 19) + 1;
  const century = Math.floor(year / 100) + 1;
  const droppedLeapDays = Math.floor((3 * century) / 4) - 12;
  const moonDrift = Math.floor((8 * century + 5) / 25) - 5;
  let epact = (((11 * golden + 20 + moonDrift - droppedLeapDays) % 30) + 30) % 30;
  if (epact === 24 || (epact === 25 && golden > 11)) epact += 1;
  const fullMoon = 44 - epact < 21 ? 74 - epact : 44 - epact;
  return onOrAfter(utcDate(Date.UTC(year, 2, fullMoon + 1)), SUNDAY);
}

function holidays(year: number): Closure[] {
  return [
    // On a Saturday this lands in the old year, where it is not looked up: the exchange stays open.
    shut(nearestWeekday(`${year}-01-01`), "New Year's Day"),
    ...(year >= 1998 ? [shut(onOrAfter(`${year}-01-15`, MONDAY), 'Martin Luther King Jr. Day')] : []),
    shut(onOrAfter(`${year}-02-15`, MONDAY), "Washington's Birthday"),
    shut(addDays(easter(year), -2), 'Good Friday'),
    shut(onOrAfter(`${year}-05-25`, MONDAY), 'Memorial Day'),
    ...(year >= 2022 ? [shut(nearestWeekday(`${year}-06-19`), 'Juneteenth')] : []),
    shut(nearestWeekday(`${year}-07-04`), 'Independence Day'),
    shut(onOrAfter(`${year}-09-01`, MONDAY), 'Labor Day'),
    shut(onOrAfter(`${year}-11-22`, THURSDAY), 'Thanksgiving'),
    shut(nearestWeekday(`${year}-12-25`), 'Christmas'),
  ];
}

function halfDays(year: number): Closure[] {
  const closesAt = year < 1993 ? '14:00' : '13:00';
  const days = [short(`${year}-12-24`, 'Christmas Eve', closesAt)];
  if (year >= 1992) days.push(short(onOrAfter(`${year}-11-23`, FRIDAY), 'Day after Thanksgiving', closesAt));
  if (year >= 1995) {
    const third = weekday(`${year}-07-03`);
    // Until 2013, a Thursday holiday shortened the Friday after it instead.
    if (third === WEDNESDAY && year < 2013) days.push(short(`${year}-07-05`, 'Day after Independence Day'));
    else if ([MONDAY, TUESDAY, WEDNESDAY, THURSDAY].includes(third)) {
      days.push(short(`${year}-07-03`, 'Eve of Independence Day'));
    }
  }
  return days;
}

/** The NYSE's closures in a year, each date once. A holiday goes before a half day, and the unscheduled before both. */
export function nyseClosures(year: number): Closure[] {
  const all = [...halfDays(year), ...holidays(year), ...UNSCHEDULED].filter(({ date }) =>
    date.startsWith(`${year}-`),
  );
  return [...new Map(all.map((closure) => [closure.date, closure])).values()];
}
