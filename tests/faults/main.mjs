import { fork } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { groupBy } from '../../dist/src/base/group.js';
import { CAUGHT_BY, staleBreakages } from './breakages.mjs';
import { AIMS } from './reply-faults.mjs';
import { describeScenario, scenarioOf } from './scenario.mjs';
import { KEPT_SEEDS } from './seeds.mjs';
import { simulate } from './simulate.mjs';

const USAGE = 'Usage: npm run faults -- [--seed N | --seed FROM-TO]... [--jobs N] [--broken]';
const SHOWN = 3;
const LONGEST_SEED_MS = 900_000;

const interrupt = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort());

function parseOptions() {
  try {
    const { values } = parseArgs({
      options: {
        seed: { type: 'string', multiple: true },
        jobs: { type: 'string', default: '2' },
        broken: { type: 'boolean', default: false },
      },
    });
    const seeds = (values.seed ?? Object.keys(KEPT_SEEDS)).flatMap((text) => {
      const [, from, to = from] = /^(\d{1,9})(?:-(\d{1,9}))?$/.exec(text) ?? [];
      if (!(to - from >= 0 && to - from < 10_000))
        throw new Error(`"${text}" is not a seed, or a range of up to 10,000.`);
      return Array.from({ length: to - from + 1 }, (_, step) => Number(from) + step);
    });
    if (!/^[1-9]\d?$/.test(values.jobs)) throw new Error('--jobs must be from 1 to 99.');
    const [stale] = values.broken ? staleBreakages() : [];
    if (stale) throw new Error(stale);
    return { seeds, jobs: Number(values.jobs), isBroken: values.broken };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

function strikes(requests) {
  const kinds = groupBy(
    requests.flatMap(({ faults = [] }) => faults),
    (kind) => kind,
  );
  return [...kinds].map(([kind, struck]) => `${kind} ${struck.length}`).join(', ') || 'nothing';
}

async function runSeed(seed, isBroken) {
  const scenario = scenarioOf(seed);
  // So low that even a slow machine overspends it.
  if (isBroken) scenario.sandbox.quotas.alpaca = 10;
  const home = await mkdtemp(join(tmpdir(), `barkeep-faults-${seed}-`));
  await chmod(home, 0o755);
  const began = Date.now();
  setTimeout(() => interrupt.abort(), LONGEST_SEED_MS);
  const { findings, timeline, runs, requests } = await simulate(scenario, home, {
    isBroken,
    signal: interrupt.signal,
  });
  const unnoticed = isBroken ? CAUGHT_BY.filter((audit) => !findings[audit]) : [];
  const passed = isBroken ? unnoticed.length === 0 : Object.keys(findings).length === 0;
  const short = runs.filter(({ result }) => result?.status !== 'complete').length;
  const packings = runs.filter(({ type }) => type === 'packBars');
  const lines = [
    `Seed ${seed}${isBroken ? ', broken on purpose' : ''}: ${passed ? 'passed' : 'FAILED'} in ${Math.round((Date.now() - began) / 1000)} s`,
    `  ${describeScenario(scenario)}`,
    `  ${requests.length} requests, spoilt by ${strikes(requests)}`,
    ...Object.entries(AIMS).map(([aim, pattern]) => {
      const own = requests.filter(({ path }) => pattern.test(path));
      return `  ${own.length} of them for ${aim}, spoilt by ${strikes(own)}`;
    }),
    `  ${runs.length} runs, of which ${short} said that they fell short`,
    `  ${packings.reduce((sum, { result }) => sum + (result?.bars ?? 0), 0)} bars packed in ${packings.length} runs`,
    ...Object.entries(findings).flatMap(([audit, problems]) =>
      problems.slice(0, SHOWN).map((problem) => `  ${audit} (${problems.length}): ${problem}`),
    ),
    ...unnoticed.map((audit) => `  ${audit}: noticed nothing`),
  ];
  if (passed) await rm(home, { recursive: true });
  else {
    const asked = requests.map(
      ({ at, provider, status, path }) => `${new Date(at).toISOString()} ${provider} ${status} ${path}`,
    );
    await writeFile(join(home, 'logs/timeline.log'), [...timeline, ...asked].sort().join('\n'));
    lines.push(`  Its database, logs and timeline are in ${home}`);
  }
  console.log(lines.join('\n'));
  return passed;
}

/** A process for each, so that one's audits do not hold up another's sandbox. */
async function runSeeds({ seeds, jobs, isBroken }) {
  const waiting = [...seeds];
  let passed = 0;
  const lane = async () => {
    for (
      let seed = waiting.shift();
      seed !== undefined && !interrupt.signal.aborted;
      seed = waiting.shift()
    ) {
      const args = ['--seed', String(seed), ...(isBroken ? ['--broken'] : [])];
      const [code] = await once(fork(fileURLToPath(import.meta.url), args), 'exit');
      if (code === 0) passed++;
    }
  };
  await Promise.all(Array.from({ length: jobs }, lane));
  console.log(`${passed} passed, ${seeds.length - passed} failed`);
  return passed > 0 && passed === seeds.length;
}

const options = parseOptions();
const passed = await (options.seeds.length === 1
  ? runSeed(options.seeds[0], options.isBroken)
  : runSeeds(options));
process.exit(passed ? 0 : 1);
