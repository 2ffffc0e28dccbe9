// Ten times the backfill, and then what a store of that size is used for: daily runs and reads.
import assert from 'node:assert/strict';
import { sessionsFrom, withPreparedPolygon } from './prepared-polygon.mjs';
import { judge, median, number, repeat, seconds, show, spread } from './report.mjs';
import { bytesIn, megabytes, timedGet } from './rig.mjs';
import { backfillMarket, SYMBOLS } from './whole-market.mjs';

const DAILY_RUNS = 5;
const READS = 21;
const SESSIONS = sessionsFrom('2021-01-04', 1000 + 2 * DAILY_RUNS);
const LARGE = SESSIONS.slice(0, 1000);
const SMALL = LARGE.slice(-100);
const TWENTY_YEARS = { from: '2005-01-01', to: '2024-12-31' };

/** Its time, and the worker's memory: the peak, and the most seen in each third of the run. */
async function watchedBackfill(rig, pid, sessions) {
  const samples = [];
  const timer = setInterval(() => samples.push(megabytes(pid, 'VmRSS')), 100);
  const { took, summary, handle } = await backfillMarket(rig, sessions).finally(() => clearInterval(timer));
  const third = Math.ceil(samples.length / 3);
  const thirds = [0, 1, 2].map((part) => Math.max(...samples.slice(part * third, (part + 1) * third)));
  let events = 0;
  for await (const run of rig.workflow.list({ query: `WorkflowId = '${handle.workflowId}'` }))
    events = Math.max(
      events,
      (await rig.workflow.getHandle(run.workflowId, run.runId).describe()).historyLength,
    );
  assert.ok(events > 0, 'Temporal did not list the run.');
  return { took, added: summary.bars.added, peak: megabytes(pid, 'VmHWM'), thirds, events };
}

async function dailyRuns(rig, polygon, name, dates, scope) {
  const times = await repeat(dates.length, (run) =>
    seconds(async () => {
      const { status, bars } = await rig.run('dailyEod', { ...scope, date: dates[run] });
      assert.deepEqual([status, bars.added], ['complete', polygon.barsIn([dates[run]])]);
    }),
  );
  judge(name, spread(times), 'under 3 s', median(times) < 3);
}

async function useStore(rig, polygon, client) {
  const later = SESSIONS.slice(LARGE.length);
  await dailyRuns(rig, polygon, 'A daily run, whole market', later.slice(0, DAILY_RUNS), { all: true });
  await client.query(`
    insert into data_ingestion.tracking select id, 'added' from data_ingestion.instruments on conflict do nothing`);
  await dailyRuns(rig, polygon, 'A daily run, every symbol tracked', later.slice(DAILY_RUNS), {});

  const days = await repeat(READS, (read) =>
    seconds(async () => {
      const session = LARGE[read * 47];
      const { rows } = await client.query(
        `select symbol, open, high, low, close, volume, source
         from data_ingestion.best_market_data where "timestamp" = $1`,
        [session],
      );
      assert.equal(rows.length, polygon.barsIn([session]));
    }),
  );
  const ms = (times) => `${(1000 * median(times)).toFixed(0)} ms`;
  judge('One session, all symbols, by SQL', ms(days), 'under 100 ms', median(days) < 0.1);

  const symbols = ['AAPL', 'MSFT', 'NVDA'];
  assert.equal((await rig.run('backfill', { symbols, ...TWENTY_YEARS })).status, 'complete');
  const query = new URLSearchParams({ ...TWENTY_YEARS, adjust: 'all' });
  const url = await rig.httpUrl();
  const readAll = () =>
    repeat(READS, async (read) => {
      const { took, bars } = await timedGet(`${url}/v1/bars/${symbols[read % symbols.length]}?${query}`);
      assert.ok(bars > 5000);
      return took;
    });
  // The first round warms the server up.
  const [, histories] = await repeat(2, readAll);
  judge(
    '20 years, adjusted, over HTTP',
    `${ms(histories)} uncached`,
    'under 30 ms',
    median(histories) < 0.03,
  );
}

export function scale(rig, rounds) {
  return withPreparedPolygon({ symbols: SYMBOLS, sessions: SESSIONS }, async (polygon) => {
    const bars = polygon.barsIn(LARGE);
    const load = (sessions) =>
      rig.withDatabase(polygon.env, async (client, _, [worker]) => {
        const result = await watchedBackfill(rig, worker.pid, sessions);
        assert.equal(result.added, polygon.barsIn(sessions));
        return { ...result, bytes: (await bytesIn(client, 'data_ingestion')) / result.added };
      });

    console.log(
      `A store of ${number(bars)} bars: ${number(SYMBOLS)} symbols by ${number(LARGE.length)} sessions`,
    );
    await rig.withDatabase(
      { ...polygon.env, DATA_INGESTION_CACHE_TTL: '0' },
      async (client) => {
        await backfillMarket(rig, LARGE);
        // What autovacuum does within minutes.
        await client.query('vacuum analyze');
        await client.query('checkpoint');
        await useStore(rig, polygon, client);
      },
      ['worker', 'serve'],
    );

    await load(SMALL);
    const results = await repeat(rounds, async () => ({
      small: await load(SMALL),
      large: await load(LARGE),
    }));
    const all = (size, pick) => results.map((round) => pick(round[size]));
    const [small, large] = ['small', 'large'].map((size) => all(size, ({ took }) => took));
    const ratio = median(large) / median(small);
    const peak = Math.max(...all('large', (each) => each.peak));
    const thirds = [0, 1, 2].map((part) => median(all('large', (each) => each.thirds[part])).toFixed(0));
    const bytes = median(all('large', (each) => each.bytes));
    show('A tenth of it', spread(small));
    show('All of it', spread(large));
    judge('Ten times the data', `${ratio.toFixed(1)} times the time`, 'at most 12', ratio <= 12);
    judge('The worker at its largest', `${peak.toFixed(0)} MB`, 'under 600 MB', peak < 600);
    judge(
      'In each third of the run',
      `${thirds.join(', ')} MB`,
      'flat, within a fifth',
      thirds[2] <= 1.2 * thirds[0],
    );
    const events = Math.max(...all('large', (each) => each.events));
    judge('The longest history', `${events} events`, 'under 1,000', events < 1000);
    judge('Storage', `${bytes.toFixed(0)} bytes a bar`, 'under 30', bytes < 30);
  });
}
