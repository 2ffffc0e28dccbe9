import { NotFoundError } from '../base/errors.js';
import { someOf } from '../base/words.js';
import { type NamedBatch, writeDated } from './dated-files.js';
import type { Exported, Run } from './job.js';
import { type OtherKind, rowNoun } from './options.js';
import { type Part, READERS } from './readers.js';

/** Ticks, chains, option bars or contracts. */
export async function writeKind(run: Run, kind: OtherKind): Promise<Exported> {
  const { columns, span, parts, fix, ...reading } = await READERS[kind](run);
  const warnings = [...reading.warnings];
  const [filled, empty]: [Part[], string[]] = [[], []];
  let rows = 0;

  async function* batches(): AsyncGenerator<NamedBatch> {
    for (const [done, part] of parts.entries()) {
      run.signal.throwIfAborted();
      const read = (await part.open()).read();
      let next = await read.next();
      for (; !next.done; next = await read.next()) {
        rows += next.value.length;
        yield { ...next.value, name: part.name };
        run.onProgress?.({ done, total: parts.length, bars: rows });
      }
      if (next.value.count === 0) empty.push(part.name);
      else {
        filled.push(part);
        warnings.push(...next.value.warnings);
      }
    }
    if (rows === 0) throw new NotFoundError(`No ${rowNoun(kind)}s match, so nothing was exported. ${fix}`);
  }
  await writeDated(run, { columns, span, batches: batches() });

  if (empty.length > 0 && !run.options.all)
    warnings.unshift(`No ${rowNoun(kind)}s of ${someOf(empty, 20)} match.`);
  return { rows, symbols: filled.length, instruments: filled.flatMap(({ entry }) => entry ?? []), warnings };
}
