// Turns the option bars that are missing into the fewest requests.

import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, type DateRanges, day, hull, union } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { pageCount } from '../../providers/estimates.js';
import type { OptionSource } from '../../providers/option-source.js';
import type { Pass } from '../contract.js';
import type { ContractTarget, OptionWork } from './option-work.js';
import type { Batch, Query } from './planner.js';
import type { Target } from './work-left.js';

/** How many REST requests a flat file is worth. They are about 4 MB and 27 MB, whatever is wanted of them. */
const FILE_COST: Record<Timeframe, number> = { '1d': 2, '1m': 10 };

/** A batch of a file names the contracts to keep besides those of its `scope`. */
export interface OptionBatch extends Batch {
  /** Those that are wanted by themselves, which the source's list has not vouched for. */
  readonly named: readonly string[];
}

export interface OptionShare {
  readonly batches: readonly OptionBatch[];
  /** What the batches would cover. */
  readonly market: DateRanges;
  readonly underlyings: readonly Target[];
  readonly named: readonly ContractTarget[];
  readonly note: string | null;
}

function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  );
}

/** A guess at a busy stock's contracts: so many at any time, and so many more with each session. */
const USUAL_CONTRACTS = { live: 2000, added: 40 };

/** About how many contracts a list from a day on holds. */
export function usualContracts({ records: { horizon } }: OptionWork, from: IsoDate): number {
  const sessions = horizon.calendar.sessions({ from, to: horizon.finished }).length;
  return USUAL_CONTRACTS.live + USUAL_CONTRACTS.added * sessions;
}

const NOTHING: OptionShare = { batches: [], market: [], underlyings: [], named: [], note: null };

export class OptionPlanner {
  readonly #reach: DateRange & { why: string };

  /** @param contractsOf A dry run has to guess at contracts that are not listed yet. */
  constructor(
    private readonly work: OptionWork,
    private readonly source: string,
    private readonly options: OptionSource,
    private readonly contractsOf = (target: Target) => work.contractsOf(target, source),
  ) {
    this.#reach = { ...ALL_TIME, ...options.reach(localDate(work.job.startedAt, NEW_YORK)) };
  }

  /** @param requestsPerBatch Keeps a batch to seconds of quota, so that progress shows and little is redone. */
  async share({ dataset, files, unproven }: Pass, requestsPerBatch: number): Promise<OptionShare> {
    const { work, source } = this;
    const share =
      dataset === 'option-contracts'
        ? this.#lists()
        : await (files ? this.#files() : this.#rest(requestsPerBatch, unproven));
    const market = this.options.files ? work.market(source) : [];
    const wanted = [
      market,
      ...[...work.underlyings(source), ...work.named(source)].map(({ missing }) => missing),
    ];
    const isTooOld = wanted.some(([first]) => first && first.from < this.#reach.from);
    return { ...share, note: isTooOld ? this.#reach.why : null };
  }

  /** The underlyings whose contracts the source could be asked for now. */
  underlyings(): Target[] {
    return this.#within(this.work.listedUnderlyings(this.source), this.#reach);
  }

  /** One list from a day on holds the contracts of all later days too. */
  #lists(): OptionShare {
    const wanted = this.work.lists(this.source).filter(({ span }) => this.options.carries(span.ticker));
    const underlyings = this.#within(wanted, this.#reach);
    const batches = underlyings.map(({ instrument, span, missing }) => {
      const range = present(hull(missing));
      // The live contracts and the expired ones are two lists.
      const requests = 1 + pageCount(usualContracts(this.work, range.from), this.options.contractsPerPage);
      return {
        scope: [instrument.id],
        named: [],
        queries: [{ tickers: [span.ticker], range, requests, rows: 0 }],
      };
    });
    return { ...NOTHING, batches, underlyings };
  }

  async #files(): Promise<OptionShare> {
    const { work, source } = this;
    const { job } = work;
    const out = { from: this.#reach.from, to: this.options.files?.lastOut(job.startedAt) ?? ALL_TIME.from };
    const market = work.records.horizon.calendar.trim(clip(work.market(source), out));
    const underlyings = this.#within(this.underlyings(), out);
    const named = this.#within(work.named(source), out);
    const sessions = this.#sessions(
      union(market, ...[...underlyings, ...named].map(({ missing }) => missing)),
    );
    if (market.length === 0) {
      const byRest = this.#queries([...(await this.#contractsOf(underlyings)), ...named]);
      const requests = byRest.reduce((sum, query) => sum + query.requests, 0);
      if (sessions.length * FILE_COST[job.options.timeframe] >= requests) return NOTHING;
    }
    const scope = job.options.all
      ? 'market'
      : [...new Set(underlyings.map(({ instrument }) => instrument.id))];
    // Newest first, so that the end of a plan's history stops a run only once the rest is in.
    const batches = sessions.toReversed().map(
      (session): OptionBatch => ({
        scope,
        named: named.flatMap(({ symbol, missing }) => (clip(missing, day(session)).length > 0 ? symbol : [])),
        queries: [{ tickers: 'market', range: day(session), requests: 1, rows: 0 }],
      }),
    );
    return { ...NOTHING, batches, market, underlyings, named };
  }

  async #rest(requestsPerBatch: number, unproven = false): Promise<OptionShare> {
    const { work, source } = this;
    const underlyings = unproven ? [] : this.underlyings();
    const single = unproven ? await work.unproven(source) : [...work.named(source), ...work.holes()];
    const named = this.#within(single, this.#reach);
    const listed = await this.#contractsOf(underlyings);
    const given = new Set(named.map(({ symbol }) => symbol));
    for (const { symbol } of listed) given.delete(symbol);
    const queries = this.#queries([...listed, ...named]);
    const perBatch = Math.ceil(requestsPerBatch / (queries[0]?.requests ?? 1));
    const batches = chunks(queries, perBatch).map((own) => ({
      scope: [],
      named: own.flatMap(({ tickers }) => tickers).filter((symbol) => given.has(symbol)),
      queries: own,
    }));
    return { ...NOTHING, batches, underlyings, named };
  }

  async #contractsOf(underlyings: readonly Target[]): Promise<ContractTarget[]> {
    const each: ContractTarget[][] = [];
    for (const target of underlyings) each.push(await this.contractsOf(target));
    return each.flat();
  }

  /** In the order of their symbols, neighbours expire together and share their blocks. */
  #queries(targets: readonly ContractTarget[]): Query[] {
    const { options, work } = this;
    const contracts = [...groupBy(targets, ({ symbol }) => symbol)]
      .map(([symbol, same]) => ({ symbol, missing: same.flatMap(({ missing }) => missing) }))
      .sort((a, b) => (a.symbol < b.symbol ? -1 : 1));
    const counts = new Map<string, number>();
    return chunks(contracts, options.contractsPerQuery).map((own) => {
      const range = present(hull(own.flatMap(({ missing }) => missing)));
      const sessions = counts.get(range.from + range.to) ?? this.#sessions([range]).length;
      counts.set(range.from + range.to, sessions);
      const requests = options.barRequests(work.job.options.timeframe, own.length, sessions);
      return { tickers: own.map(({ symbol }) => symbol), range, requests, rows: 0 };
    });
  }

  #sessions(days: DateRanges): IsoDate[] {
    return days.flatMap((range) => this.work.records.horizon.calendar.sessions(range));
  }

  #within<Each extends { readonly missing: DateRanges }>(targets: readonly Each[], days: DateRange): Each[] {
    const { calendar } = this.work.records.horizon;
    return targets
      .map((target) => ({ ...target, missing: calendar.trim(clip(target.missing, days)) }))
      .filter(({ missing }) => missing.length > 0);
  }
}
