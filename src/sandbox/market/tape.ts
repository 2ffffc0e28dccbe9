import { earlier, type IsoDate, localDate, MINUTE_MS } from '../../market/dates.js';
import { type DateRange, day } from '../../market/ranges.js';
import type { Bar } from './bar.js';
import type { Market } from './market.js';
import { joinMinutes, type MinuteBar, splitIntoMinutes } from './minutes.js';
import type { Contract } from './option-contract.js';
import type { Security } from './security.js';
import { nanos, type Quote, type Report, type SecurityDay, type Tick } from './tick.js';

/** The trading that a provider has seen: all of it up to an instant, less any sessions held back. */
export class Tape {
  readonly #market: Market;
  readonly #until: number;
  readonly #withheldFrom: IsoDate | undefined;

  constructor(market: Market, until: number, withheldFrom?: IsoDate) {
    this.#market = market;
    this.#until = until;
    this.#withheldFrom = withheldFrom;
  }

  delayed(ms: number): Tape {
    return new Tape(this.#market, this.#until - ms, this.#withheldFrom);
  }

  withholds(date: IsoDate): boolean {
    return this.#withheldFrom !== undefined && date >= this.#withheldFrom;
  }

  hasClosed({ venue }: Pick<Security, 'venue'>, session: IsoDate): boolean {
    return !this.withholds(session) && venue.hours(session).close <= this.#until;
  }

  /** Daily bars. During a session the last one is still running. */
  days(security: Security, range: DateRange): Bar[] {
    const bars = this.#begun(security, range);
    const last = bars.at(-1);
    if (!last || this.hasClosed(security, last.date)) return bars;
    const running = joinMinutes(this.minutes(security, last.date));
    return running ? bars.with(-1, running) : bars.slice(0, -1);
  }

  /** The minutes of a session that have ended. */
  minutes(security: Security, session: IsoDate): MinuteBar[] {
    return this.#begun(security, day(session))
      .flatMap((daily) => splitIntoMinutes(security, daily))
      .filter(({ time }) => time + MINUTE_MS <= this.#until);
  }

  /** A contract's minutes that have ended, for each session on which it has traded. */
  optionMinutes(contract: Contract, range: DateRange): MinuteBar[][] {
    const { options } = this.#market;
    return options
      .sessions(contract, range)
      .filter((session) => !this.withholds(session))
      .map((session) =>
        options.minuteBars(contract, session).filter(({ time }) => time + MINUTE_MS <= this.#until),
      );
  }

  /** The trades reported so far, each without an amendment that is still to come. */
  reports(day: SecurityDay): Report[] {
    const until = nanos(this.#until);
    return this.#seen(day, this.#market.ticks.reports(day)).map((report) => {
      if (!report.amendment || report.amendment.time <= until) return report;
      const { amendment: _, ...trade } = report;
      return trade;
    });
  }

  quotes(day: SecurityDay): Quote[] {
    return this.#seen(day, this.#market.ticks.quotes(day));
  }

  #seen<Kind extends Tick>({ session }: SecurityDay, ticks: readonly Kind[]): Kind[] {
    const until = nanos(this.#until);
    return this.withholds(session) ? [] : ticks.filter(({ time }) => time <= until);
  }

  #begun(security: Security, range: DateRange): Bar[] {
    const to = earlier(range.to, localDate(this.#until, security.venue.zone));
    const bars = this.#market.history(security).bars({ from: range.from, to });
    return bars.filter(({ date }) => !this.withholds(date));
  }
}
