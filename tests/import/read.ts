import { findFiles } from '../../src/import/inputs.js';
import { LIMITS, type Limits } from '../../src/import/limits.js';
import { importOptions } from '../../src/import/options.js';
import { faultAt } from '../../src/import/raw-rows.js';
import { withReading } from '../../src/import/reading.js';
import { barAt } from '../../src/market/bar-columns.js';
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
    return withReading(file, setting, async (reading) => {
      const bars: string[] = [];
      for (const { key, ticker, hasVolume } of reading.scan.allSeries) {
        for (const raw of reading.spool.rowsOf(key)) {
          const placed = reading.clock.place(raw, false, hasVolume);
          for (let row = 0; row < placed.length; row++) {
            const { date, time, open, high, low, close, volume } = barAt(placed, row);
            const when = time === null ? date : new Date(time).toISOString().slice(0, 16);
            bars.push(faultAt(placed, row) ?? [ticker, when, open, high, low, close, volume].join(' '));
          }
        }
      }
      return { ...reading, bars };
    });
  }
  throw new Error('The input held no file.');
}

export function readContent(content: string | Buffer, options: object = {}, limits: Partial<Limits> = {}) {
  return readInput(scratchFile(content, 'ACME.csv'), options, limits);
}
