import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { z } from 'zod';
import { wholeNumber } from '../../base/env.js';
import { parseInput } from '../../base/input.js';
import { readEvents, type StoredEvent, sequenceBeforeLast } from '../../store/alerts/events.js';
import type { Db } from '../../store/database.js';
import { type Format, formatOption, print, printRows, type Row } from '../output.js';
import { interruption, withApp } from '../session.js';

const LATEST_SHOWN = 50;
const PAGE = 1000;
const POLL_MS = 500;

const eventsInput = z.object({ after: wholeNumber(0, Number.MAX_SAFE_INTEGER).optional() });

/** Reads to the end of the log. Given `stop`, it waits for more until that resolves. */
async function* pages(db: Db, after: number, stop?: Promise<unknown>): AsyncGenerator<StoredEvent[]> {
  let isFollowing = stop !== undefined;
  stop?.then(() => {
    isFollowing = false;
  });
  for (let last = after; ; ) {
    const events = await readEvents(db, last, PAGE);
    last = events.at(-1)?.sequence ?? last;
    if (events.length > 0) yield events;
    else if (isFollowing) await sleep(POLL_MS);
    else return;
  }
}

async function* rows(log: AsyncIterable<StoredEvent[]>): AsyncGenerator<Row[]> {
  for await (const events of log) {
    yield events.map(({ sequence, time, type, message }) => ({
      // As text, so that a table shows it the way that --after takes it.
      sequence: String(sequence),
      time: time.toISOString(),
      type,
      message,
    }));
  }
}

/** One object a line, since a followed log has no end at which to close an array. */
async function printLines(log: AsyncIterable<StoredEvent[]>): Promise<void> {
  for await (const events of log) await print(events.map((event) => `${JSON.stringify(event)}\n`).join(''));
}

export function addEventsCommand(program: Command): void {
  program
    .command('events')
    .description('print the event log, oldest first; JSON is one event a line')
    .option('--after <sequence>', `start after this event (default: the last ${LATEST_SHOWN})`)
    .option('--follow', 'keep printing new events')
    .addOption(formatOption())
    .action((options: { format: Format; follow?: boolean }, command: Command) => {
      const { after } = parseInput(eventsInput, options);
      return withApp(command, {}, async ({ database: { db } }) => {
        const stop = options.follow ? interruption() : undefined;
        const log = pages(db, after ?? (await sequenceBeforeLast(db, LATEST_SHOWN)), stop);
        if (options.format === 'json') await printLines(log);
        else await printRows(options.format, ['sequence', 'time', 'type', 'message'], rows(log));
      });
    });
}
