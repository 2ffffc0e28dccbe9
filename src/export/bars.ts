import { NotFoundError, present } from '../base/errors.js';
import { someOf } from '../base/words.js';
import { parseBarQuery } from '../query/bar-query.js';
import { timeframeToFetch } from '../query/hints.js';
import { streamBars } from '../query/stream-bars.js';
import { writeBars } from './bar-table.js';
import type { Exported, Job, Run } from './job.js';
import { writeMatrix } from './matrix.js';
import { type Member, membersOf } from './members.js';
import { writeQlib } from './qlib.js';

/** Stocks' bars, as a table, a matrix or Qlib's files. */
export async function writeStockBars(run: Run): Promise<Exported> {
  const { options, snapshot, signal, onProgress } = run;
  const { from, to, timeframe, fromTrades, hours, adjust, source } = options;
  const asOf = options.asOf && snapshot.moment.toISOString();
  const query = parseBarQuery({
    from,
    to,
    timeframe,
    fromTrades,
    hours,
    adjust,
    source,
    asOf,
    with: options.with,
  });
  const selected = await membersOf(run);
  const { members } = selected;
  const warnings = [...selected.warnings];
  const withBars = new Set<Member>();
  let bars = 0;

  const job: Job = {
    ...run,
    query,
    nyse: snapshot.calendars.XNYS,
    warn: (warning) => warnings.push(warning),
    async *read(formulas) {
      let done = 0;
      const instruments = members.map(({ instrument }) => instrument);
      for await (const stream of streamBars(snapshot, instruments, query, formulas)) {
        signal.throwIfAborted();
        const member = present(members[done]);
        for await (const chunk of stream.chunks) {
          withBars.add(member);
          bars += chunk.bars.length;
          yield { ...chunk, member };
          onProgress?.({ done, total: members.length, bars });
        }
        warnings.push(...stream.warnings);
        done += 1;
      }
      if (bars > 0) return;
      throw new NotFoundError(
        `No bars match, so nothing was exported. Fetch some with: barkeep backfill --timeframe ${timeframeToFetch(query)}`,
      );
    },
  };
  await (options.matrix
    ? writeMatrix(job, options.matrix)
    : options.format === 'qlib'
      ? writeQlib(job)
      : writeBars(job));

  const instruments = [...withBars].map(({ entry }) => entry);
  const empty = members.filter((member) => !withBars.has(member)).map(({ entry }) => entry.name);
  const renamed = instruments
    .filter(({ symbol, name }) => name !== symbol)
    .map(({ symbol, name }) => `${symbol} is ${name}`);
  if (renamed.length > 0)
    warnings.unshift(`To keep names apart, ${someOf(renamed)}. The manifest has each one's id.`);
  if (empty.length > 0 && !options.all) warnings.unshift(`No bars of ${someOf(empty, 20)} match.`);
  return { rows: bars, symbols: instruments.length, instruments, warnings };
}
