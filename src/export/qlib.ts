import { writeFile } from 'node:fs/promises';
import { present } from '../base/errors.js';
import { PRICES } from '../market/bar.js';
import { ALL_TIME, clip, type DateRanges } from '../market/ranges.js';
import { indicatorsOf } from '../query/bar-query.js';
import type { Chunk } from '../query/instrument-bars.js';
import { indicatorColumns } from '../query/rows.js';
import { universeName } from '../symbols/universe.js';
import type { Job } from './job.js';
import { Panel } from './panel.js';

const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/;

export async function writeQlib(job: Job): Promise<void> {
  const { draft, query, options } = job;
  const extras = indicatorColumns(query);
  const panel = new Panel(job);
  for await (const chunk of job.read(indicatorsOf(query))) {
    await panel.add(chunk.member, chunk.bars, [...barFields(chunk), ...chunk.values]);
  }

  const calendar = panel.calendar();
  const names = [...PRICES, 'volume', 'factor', ...extras];
  const [everyone, members]: [string[], string[]] = [[], []];
  for await (const { member, first, last, fields } of panel.alignedOn(calendar)) {
    const { name, member: spells = [] } = member.entry;
    const folder = name.toLowerCase().replace(WINDOWS_DEVICE, '_qlib_$&');
    for (const [column, values] of fields.entries()) {
      const content = encode([first, ...values.subarray(first, last + 1)]);
      await draft.add(`features/${folder}/${names[column]}.day.bin`, (file) => writeFile(file, content));
    }
    const life = { from: present(calendar[first]), to: present(calendar[last]) };
    const lines = (spans: DateRanges): string[] =>
      clip(spans, life).map(({ from, to }) => `${name}\t${from}\t${to}`);
    everyone.push(...lines([ALL_TIME]));
    members.push(...lines(spells));
  }

  const addText = (path: string, lines: readonly string[]): Promise<void> =>
    draft.add(path, (file) => writeFile(file, lines.map((line) => `${line}\n`).join('')));
  await addText('calendars/day.txt', calendar);
  await addText('instruments/all.txt', everyone);
  if (options.universe !== undefined)
    await addText(
      `instruments/${universeName(options.universe).replace(/^all$/, 'all_members')}.txt`,
      members,
    );
  if (job.simulated) await addText('SIMULATED.txt', ["From Barkeep's sandbox. These are not real prices."]);
}

/** Qlib gets back what traded by dividing prices by the factor and multiplying volume by it. */
function barFields({ bars, traded }: Chunk): Float64Array[] {
  const factors = bars.close.map((close, at) => close / (traded?.close[at] ?? Number.NaN));
  const volumes = (traded ?? bars).volume.map((volume, at) => volume / (factors[at] || 1));
  return [...PRICES.map((price) => bars[price]), volumes, factors];
}

function encode(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [position, value] of values.entries()) bytes.writeFloatLE(value, 4 * position);
  return bytes;
}
