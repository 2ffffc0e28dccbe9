import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { startSandbox } from '../../src/sandbox/index.js';
import { familyOf, newHome, occupyPort, SLOW, sql, survivors } from '../runtime/embedded/harness.js';
import { POLYGON_ONLY } from '../support/barkeep.js';
import { cli, JANUARY, json, logLines, NOWHERE, PATIENTLY, start } from './harness.js';

const HTTP_URL = /Health +(\S+)\/health/;

async function newSandbox() {
  const sandbox = await startSandbox({ extraSymbols: 0 });
  onTestFinished(sandbox.close);
  return sandbox;
}

async function temporalAt(address: string): Promise<Client> {
  const connection = await Connection.connect({ address });
  onTestFinished(() => connection.close());
  return new Client({ connection });
}

test(
  'the sandbox and a second home run side by side on taken ports, and Ctrl-C leaves no process',
  SLOW,
  async () => {
    const [home, providers, taken] = await Promise.all([newHome(), newSandbox(), occupyPort()]);
    const shared = {
      BARKEEP_HOME: home,
      BARKEEP_PORT: String(taken),
      DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL,MSFT',
    };
    // The keys work, and the servers do not: the sandbox must touch neither.
    const env = {
      ...shared,
      ...providers.env,
      DATABASE_URL: `postgres://${NOWHERE}/real`,
      REDIS_URL: `redis://${NOWHERE}`,
      TEMPORAL_ADDRESS: NOWHERE,
    };
    const demo = start(env, 'up', '--sandbox');
    const other = start(shared, 'up');
    const [demoUrl, otherUrl] = await Promise.all([demo.printed(HTTP_URL), other.printed(HTTP_URL)]);
    await demo.printed(/^Complete: 2 symbols/m);

    expect(demo.output.stdout).toMatch(
      /Barkeep is up.*\nSimulated data[\s\S]*Temporal UI +http[\s\S]*barkeep:\*\*\*@/,
    );
    expect(providers.requests).toEqual([]);
    expect(await (await fetch(await demo.printed(/Dashboard +(\S+)/))).text()).toContain('assets/main.js');
    const reply = await fetch(`${demoUrl}/v1/bars/AAPL`);
    expect(reply.headers.get('barkeep-simulated')).toBe('true');
    expect(await reply.json()).toMatchObject({ simulated: true });
    expect(await (await fetch(`${otherUrl}/v1/bars/AAPL`)).json()).toMatchObject({
      simulated: false,
      bars: [],
    });

    const [bars, again] = await Promise.all([
      cli(env, 'bars', 'aapl', '--sandbox', '--format', 'csv'),
      cli(shared, 'up'),
    ]);
    expect(bars.stderr).toContain('Simulated data');
    expect(bars.stdout).toMatch(/^symbol,.*,simulated\nAAPL,.*,polygon,true\n/);
    expect(again).toMatchObject({ code: 2, stderr: expect.stringContaining(`already up at ${otherUrl}`) });

    const family = [...familyOf(home), ...familyOf(join(home, 'sandbox'))];
    expect(family.length).toBeGreaterThanOrEqual(8);
    for (const { code, stderr } of await Promise.all([demo.signal('SIGINT'), other.signal('SIGINT')])) {
      expect(code).toBe(0);
      expect(logLines(stderr)).toContainEqual({
        level: 'warn',
        time: expect.stringMatching(/Z$/),
        msg: `Port ${taken} is taken, so HTTP uses a free one`,
      });
    }
    expect(survivors(family)).toEqual([]);
  },
);

test('data, the schedule and an unfinished run survive Ctrl-C and SIGKILL', SLOW, async () => {
  const [home, providers] = await Promise.all([newHome(), newSandbox()]);
  const env = {
    ...providers.env,
    ...POLYGON_ONLY,
    BARKEEP_HOME: home,
    DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL',
  };
  /** How often the days of a symbol's first request were asked for. A session that ends meanwhile is other work. */
  function asked(symbol: string) {
    const lastDays = providers.requests
      .filter(({ path }) => path.includes(`/ticker/${symbol}/`))
      .map(({ path }) => path.match(/\d{4}-\d\d-\d\d/g)?.at(-1));
    return lastDays.filter((day) => day === lastDays[0]).length;
  }

  const first = start(env, 'up');
  await first.printed(/^Complete: 1 symbol/m);
  const { services } = await json(env, 'status', '--show-secrets');
  const before = await temporalAt(services.temporal.address);
  await before.schedule.getHandle('barkeep-daily-eod').pause('by the user');
  const lift = providers.inject({ kind: 'hang', path: /MSFT/ });
  const { workflowId } = await json(env, 'backfill', 'MSFT', ...JANUARY, '--detach');
  await expect.poll(() => asked('MSFT'), PATIENTLY).toBe(1);
  expect((await first.signal('SIGINT')).code).toBe(0);

  const second = start(env, 'up');
  await expect.poll(() => asked('MSFT'), PATIENTLY).toBe(2);
  const family = familyOf(home);
  await second.signal('SIGKILL');
  await expect.poll(() => survivors(family), PATIENTLY).toEqual([]);

  lift();
  const third = start(env, 'up');
  await third.printed(HTTP_URL);
  const after = (await json(env, 'status', '--show-secrets')).services;
  const { workflow, schedule } = await temporalAt(after.temporal.address);
  expect(await workflow.result(workflowId)).toMatchObject({ status: 'complete', bars: { added: 20 } });
  expect(await sql(after, 'select distinct symbol from data_ingestion.market_data order by 1')).toEqual([
    { symbol: 'AAPL' },
    { symbol: 'MSFT' },
  ]);
  expect(asked('AAPL')).toBe(1);
  // Temporal's list lags behind its schedules.
  async function paused() {
    const ids = [];
    for await (const { scheduleId, state } of schedule.list()) if (state.paused) ids.push(scheduleId);
    return ids;
  }
  await expect.poll(paused, PATIENTLY).toEqual(['barkeep-daily-eod']);
  expect((await schedule.getHandle('barkeep-daily-eod').describe()).state.paused).toBe(true);
});

test(
  'Ctrl-C during start-up leaves no process, and one-off commands then start what they need',
  SLOW,
  async () => {
    const [home, providers] = await Promise.all([newHome(), newSandbox()]);
    const env = { ...providers.env, BARKEEP_HOME: home };
    const up = start(env, 'up');
    await expect.poll(() => existsSync(join(home, 'postgres')), { ...PATIENTLY, interval: 5 }).toBe(true);
    const family = familyOf(home);
    expect((await up.signal('SIGINT')).stdout).toBe('');
    await expect.poll(() => [...familyOf(home), ...survivors(family)], PATIENTLY).toEqual([]);

    expect(await json(env, 'backfill', 'AAPL', ...JANUARY)).toMatchObject({ status: 'complete' });
    expect(familyOf(home)).toEqual([]);
    expect(await json(env, 'bars', 'AAPL')).toHaveLength(20);
    expect(familyOf(home)).toEqual([]);
  },
);
