// All that a seed decides: the market, the work, and which faults strike when.
import { NyseCalendar } from '../../dist/src/market/calendar.js';
import { LARGE_CAPS } from '../../dist/src/market/large-caps.js';
import { subkey, uniform } from '../../dist/src/sandbox/market/random.js';
import { AIMS, FILE_FAULTS, REPLY_FAULTS, SLY_FAULTS } from './reply-faults.mjs';

/** Real milliseconds for each simulated evening. Runs that take longer overlap the next one's. */
export const EVENING_MS = 6000;
const EVENINGS = 4;
const HISTORY_SESSIONS = 70;
const SESSIONS = new NyseCalendar().sessions({ from: '2024-01-02', to: '2025-10-24' });
/** Splits, a delisting, a new listing, two dividends in a day, twins by case, and odd prices and volumes. */
const AWKWARD = ['NVDA', 'RVRS', 'GONE', 'NEWCO', 'TWIN', 'CpK', 'CPK', 'BRK.B', 'TINY', 'FRAC'];
const SOURCES = [
  ['polygon', 'alpaca'],
  ['polygon', 'alpaca', 'yahoo'],
  ['alpaca', 'polygon'],
  ['alpaca', 'yahoo'],
  ['yahoo', 'alpaca'],
];

function dice(seed) {
  const key = subkey(0, `faults ${seed}`);
  let throws = 0;
  const between = (least, most) => least + Math.floor(uniform(key, throws++) * (most - least + 1));
  const pick = (choices) => choices[between(0, choices.length - 1)];
  const some = (least, most, make) => Array.from({ length: between(least, most) }, make);
  return { between, pick, some };
}

export function scenarioOf(seed) {
  const { between, pick, some } = dice(seed);
  const first = between(HISTORY_SESSIONS, SESSIONS.length - EVENINGS);
  const sources = pick(SOURCES);
  const listed = AWKWARD.filter((ticker) => ticker !== 'NEWCO' || SESSIONS[first] > '2025-06-16').filter(
    (ticker) => ticker !== 'GONE' || (sources.includes('polygon') && SESSIONS[first] < '2025-06-01'),
  );
  const large = [...new Set(some(8, 30, () => pick(LARGE_CAPS)))];
  // Faults come most thickly as an evening's runs begin.
  const moment = () =>
    between(0, EVENINGS - 1) * EVENING_MS + pick([between(0, 1500), between(0, EVENING_MS)]);
  const outage = (targets, kinds) => ({
    at: moment(),
    target: pick(targets),
    kind: pick(kinds),
    // Past 15 s, Temporal gives a silent worker's activities to another.
    ms: pick([between(200, 3000), between(3000, 8000), between(16_000, 20_000)]),
  });

  const scenario = {
    seed,
    sources,
    isWholeMarket: sources.includes('polygon') && between(0, 2) === 0,
    symbols: [...new Set([...listed, ...large])],
    minuteSymbols: large.slice(0, 2),
    history: SESSIONS.slice(first - HISTORY_SESSIONS, first),
    evenings: SESSIONS.slice(first, first + EVENINGS).map((session) => ({
      session,
      orders: between(5, 40),
      corrected: [...new Set(some(1, 4, () => pick(large)))],
    })),
    sandbox: {
      seed,
      extraSymbols: between(0, 300),
      pageSize: pick([Number.POSITIVE_INFINITY, 400, 60]),
      quotas: { polygon: between(20, 60), alpaca: between(40, 90), yahoo: between(20, 60) },
    },
    outages: [
      ...some(1, 3, () => outage(['worker 1', 'worker 2'], ['kill', 'kill', 'freeze'])),
      ...some(2, 4, () => outage(['postgres', 'redis', 'temporal'], ['kill', 'restart', 'freeze'])),
    ],
    replyFaults: some(8, 16, () => ({
      at: moment(),
      provider: pick([sources[0], pick(sources)]),
      kind: pick(Object.keys(REPLY_FAULTS)),
      after: between(0, 6),
      times: pick([1, between(2, 4), between(5, 30)]),
      ms: between(1000, 8000),
    })),
    emptyList: {
      at: pick([0, moment()]),
      provider: sources.find((name) => name !== 'yahoo'),
      after: between(0, 3),
    },
    packings: some(5, 8, () => ({ at: moment(), share: between(0, 2) })),
  };
  return withTicksAndOptions(scenario, dice(`${seed} ticks`));
}

/** By dice of their own, so that a kept seed still has the faults that it was kept for. */
function withTicksAndOptions(scenario, { between, pick, some }) {
  const { sources, evenings, sandbox } = scenario;
  // A correction to a daily bar changes all that is made from it.
  const steady = LARGE_CAPS.filter((ticker) =>
    evenings.every(({ corrected }) => !corrected.includes(ticker)),
  );
  const [first, ...chained] = steady.slice(between(0, 40)).filter((ticker) => /^[A-Z]{3,}$/.test(ticker));
  const tickSymbols = ['FRAC', first];
  const optionSymbol = pick(['RVRS', 'WHOLE', first]);
  const flatFiles = sources.includes('polygon') && between(0, 1) === 0;
  // Among all the requests for bars, few of the other faults would strike these.
  const files = flatFiles ? ['polygon-files'] : [];
  const asked = {
    ticks: [sources.find((name) => name !== 'yahoo'), ...files],
    options: [sources[0], 'alpaca', ...files],
  };
  const aimedFaults = Object.keys(AIMS).flatMap((aim) =>
    some(5, 7, () => {
      const provider = pick(asked[aim]);
      const isFile = provider === 'polygon-files';
      const kind = pick(isFile ? FILE_FAULTS : pick([SLY_FAULTS, Object.keys(REPLY_FAULTS)]));
      // Once the files' breaker opens, REST takes thousands of requests to stand in for them.
      const [after, times] = isFile ? [between(0, 15), 1] : [between(0, 30), pick([1, between(2, 4)])];
      return { provider, aim, kind, after, times };
    }),
  );
  const ambushes = Object.keys(AIMS).map((aim) => ({
    aim,
    after: between(3, 25),
    target: pick(['worker 1', 'worker 2', 'postgres']),
    kind: 'kill',
    ms: between(200, 1000),
  }));
  return {
    ...scenario,
    tickSymbols,
    optionSymbol,
    evenings: evenings.map((evening, nth) => ({
      ...evening,
      chains: [chained[nth], ...(nth === 0 ? ['^SPX'] : [])],
    })),
    sandbox: {
      ...sandbox,
      flatFiles,
      fileTickers: [...tickSymbols, optionSymbol, 'KO', 'SPX'],
      ticksPerMinute: 4,
      tickPageSize: 700,
    },
    aimedFaults,
    ambushes,
  };
}

export function describeScenario(scenario) {
  const { sources, isWholeMarket, symbols, evenings, sandbox } = scenario;
  const outages = [...scenario.outages, ...scenario.ambushes];
  const replyFaults = [...scenario.replyFaults, ...scenario.aimedFaults];
  const scope = isWholeMarket ? 'the whole market' : `${symbols.length} symbols`;
  const faults = `${outages.length} outages and ${replyFaults.length} faults of providers`;
  return `${scope} from ${sources.join(', ')}${sandbox.flatFiles ? ' and flat files' : ''}, on ${evenings[0].session} and after; ${faults}`;
}
