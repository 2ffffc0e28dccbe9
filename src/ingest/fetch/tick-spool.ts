import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatNumber } from '../../base/words.js';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { TickBuffer } from '../../market/tick-buffer.js';
import type { UnreadableRow } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { TickSink } from '../../providers/tick-source.js';
import { encodeBlocks, type TickBlock } from '../../store/ticks/blocks.js';
import type { PendingBlock } from '../../store/ticks/write.js';

/** A buffer is emptied once it has so many ticks. */
const FULL = 16_384;
/** Pages may overlap or be a little out of order where they meet, so the last ticks wait for the next page. */
const HELD_BACK = 1024;
const MOST_UNUSABLE = 1000;

interface Series {
  /** Undefined once the ticker's ticks seem to be over. */
  buffer: TickBuffer | undefined;
  isInUse: boolean;
  readonly blocks: PendingBlock[];
}

/** Turns a reply's ticks into blocks as they come, and keeps those on disk until the reply has proved whole. */
export class TickSpool implements TickSink {
  readonly rejected: UnreadableRow[] = [];
  readonly #tickers = new Map<string, Map<IsoDate, Series>>();
  readonly #open = new Set<Series>();
  #file: number | undefined;
  #size = 0;

  constructor(
    private readonly source: string,
    private readonly kind: TickKind,
  ) {}

  bufferFor(ticker: string, session: IsoDate): TickBuffer {
    const sessions = this.#tickers.get(ticker) ?? new Map<IsoDate, Series>();
    const series = sessions.get(session) ?? { buffer: undefined, isInUse: true, blocks: [] };
    if (!series.buffer) {
      this.#tickers.set(ticker, sessions.set(session, series));
      this.#open.add(series);
    }
    series.isInUse = true;
    series.buffer ??= new TickBuffer(this.kind, session);
    return series.buffer;
  }

  reject(row: UnreadableRow): void {
    if (this.rejected.push(row) <= MOST_UNUSABLE) return;
    const flaw = `over ${formatNumber(MOST_UNUSABLE)} unusable ${this.kind} (${row.reason})`;
    throw new ProviderError(
      this.source,
      'unavailable',
      `${this.source} sent ${flaw}, so none of the reply is used.`,
    );
  }

  pause(): void {
    for (const series of this.#open) {
      if (!series.isInUse) this.#flush(series, 0);
      else if ((series.buffer?.length ?? 0) >= FULL) this.#flush(series, HELD_BACK);
      series.isInUse = false;
    }
  }

  clear(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    [this.#file, this.#size, this.rejected.length] = [undefined, 0, 0];
    this.#tickers.clear();
    this.#open.clear();
  }

  /** Call it once the reply has ended. The blocks can be read until `clear`. */
  blocksOf(ticker: string, session: IsoDate): readonly PendingBlock[] {
    const series = this.#tickers.get(ticker)?.get(session);
    if (series) this.#flush(series, 0);
    return series?.blocks ?? [];
  }

  #flush(series: Series, heldBack: number): void {
    const { buffer } = series;
    if (!buffer) return;
    buffer.sort();
    let done = 0;
    for (const block of encodeBlocks(buffer, heldBack)) {
      series.blocks.push(this.#save(block));
      done += block.count;
    }
    if (heldBack > 0) {
      // Emptying it also forgets the labels that are no longer used.
      const rest = new TickBuffer(this.kind, buffer.session).append(buffer, done);
      buffer.empty().append(rest);
      return;
    }
    series.buffer = undefined;
    this.#open.delete(series);
  }

  #save({ labels, records, ...block }: TickBlock): PendingBlock {
    this.#file ??= openNameless();
    const [file, start, split] = [this.#file, this.#size, records.length];
    const bytes = Buffer.concat([records, Buffer.from(JSON.stringify(labels))]);
    const { length } = bytes;
    writeFileSync(file, bytes);
    this.#size += length;
    return { ...block, content: reader(file, start, split, length) };
  }
}

/** Apart from `#save`, so that the function holds on to none of a block's bytes. */
function reader(file: number, start: number, split: number, length: number): PendingBlock['content'] {
  return () => {
    const bytes = Buffer.allocUnsafe(length);
    if (readSync(file, bytes, 0, length, start) !== length)
      throw new Error('A temporary file of ticks is cut short.');
    return { records: bytes.subarray(0, split), labels: JSON.parse(bytes.toString('utf8', split)) };
  };
}

/** A file without a name is freed however the process ends. */
function openNameless(): number {
  const path = join(tmpdir(), `barkeep-ticks-${randomUUID()}`);
  const file = openSync(path, 'ax+', 0o600);
  unlinkSync(path);
  return file;
}
