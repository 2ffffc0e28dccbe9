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
const QUIET_NAN = 0x7fc0_0000;

export async function writeQlib(job: Job): Promise<void> {
  const { draft, query, options } = job;
  const extras = indicatorColumns(query);
  const panel = new Panel(job);
  for await (const chunk of job.read(indicatorsOf(query))) {
    panel.add(chunk.member, chunk.bars, [...barFields(chunk), ...chunk.values]);
  }

  const calendar = panel.calendar();
  const names = [...PRICES, 'volume', 'factor', ...extras];
  const [everyone, members]: [string[], string[]] = [[], []];
  for await (const { member, first, last, fields } of panel.alignedOn(calendar)) {
    const { name, member: spells = [] } = member.entry;
    const folder = name.toLowerCase().replace(WINDOWS_DEVICE, '_qlib_$&');
    await draft.addAll(
      fields.map((values, column) => ({
        path: `features/${folder}/${names[column]}.day.bin`,
        content: encode(first, values.subarray(first, last + 1)),
      })),
    );
    const life = { from: present(calendar[first]), to: present(calendar[last]) };
    const lines = (spans: DateRanges): string[] =>
      clip(spans, life).map(({ from, to }) => `${name}\t${from}\t${to}`);
    everyone.push(...lines([ALL_TIME]));
    members.push(...lines(spells));
  }

  const addText = (path: string, lines: readonly string[]): Promise<void> =>
    draft.addAll([{ path, content: Buffer.from(lines.map((line) => `${line}\n`).join('')) }]);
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
  const factors = new Float64Array(bars.length);
  const volumes = new Float64Array(bars.length);
  for (let row = 0; row < bars.length; row++) {
    const factor = (bars.close[row] ?? 0) / (traded?.close[row] ?? Number.NaN);
    factors[row] = factor;
    volumes[row] = ((traded ?? bars).volume[row] ?? 0) / (factor || 1);
  }
  return [...PRICES.map((price) => bars[price]), volumes, factors];
}

/** The row of the first value, and then the values, as little-endian float32. */
function encode(first: number, values: Float64Array): Uint8Array {
  const view = new DataView(new ArrayBuffer(4 * (1 + values.length)));
  view.setFloat32(0, first, true);
  for (let row = 0; row < values.length; row++) {
    const value = values[row] ?? Number.NaN;
    // A NaN has many spellings, and which one arithmetic gives depends on the processor.
    if (Number.isNaN(value)) view.setUint32(4 + 4 * row, QUIET_NAN, true);
    else view.setFloat32(4 + 4 * row, value, true);
  }
  return new Uint8Array(view.buffer);
}
