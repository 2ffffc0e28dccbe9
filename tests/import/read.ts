import { join } from 'node:path';
import { barOf } from '../../src/import/file-scan.js';
import { findFiles } from '../../src/import/inputs.js';
import { LIMITS, type Limits } from '../../src/import/limits.js';
import { importOptions } from '../../src/import/options.js';
import { readFile } from '../../src/import/reading.js';
import { Spool } from '../../src/import/spool.js';
import { createCalendars } from '../../src/market/calendar.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';

/** What an import would make of the first file in an input, without a database. A bar is one line of text. */
export async function readInput(input: string, options: object = {}, limits: Partial<Limits> = {}) {
  const folder = scratchFolder();
  const setting = {
    folder,
    limits: { ...LIMITS, ...limits },
    signal: new AbortController().signal,
    options: importOptions.parse(options),
    calendars: createCalendars(),
  };
  for await (const file of findFiles([input], setting)) {
    if ('error' in file) throw file.error;
    const spool = new Spool(join(folder, 'spool'), 1000);
    try {
      const reading = await readFile(file, spool, setting);
      const bars = reading.scan.tracks.flatMap(({ key, ticker, hasVolume }) =>
        [...spool.quotes(key)].map((quote) => {
          const bar = barOf(quote, reading.clock.place(quote, false), hasVolume);
          if (typeof bar === 'string') return bar;
          const when = bar.time === null ? bar.date : new Date(bar.time).toISOString().slice(0, 16);
          return [ticker, when, bar.open, bar.high, bar.low, bar.close, bar.volume].join(' ');
        }),
      );
      return { ...reading, bars };
    } finally {
      spool.close();
    }
  }
  throw new Error('The input held no file.');
}

export function readContent(content: string | Buffer, options: object = {}, limits: Partial<Limits> = {}) {
  return readInput(scratchFile(content, 'ACME.csv'), options, limits);
}
