import type { NyseCalendar } from '../market/calendar.js';
import type { Formula } from '../market/indicators/formulas.js';
import type { BarQuery } from '../query/bar-query.js';
import type { Chunk } from '../query/instrument-bars.js';
import type { Snapshot } from '../query/stream-bars.js';
import type { Draft } from './draft.js';
import type { ExportedInstrument, Manifest } from './manifest.js';
import type { Member } from './members.js';
import type { CheckedOptions } from './options.js';

/** What a format needs in order to add its files to a draft. */
export interface Writing {
  readonly options: CheckedOptions;
  readonly simulated: boolean;
  /** Of the digests in the manifest. */
  readonly contentVersion: 1 | 2;
  readonly draft: Draft;
  readonly signal: AbortSignal;
}

/** Of symbols done and rows read so far. */
export type OnProgress = (progress: { done: number; total: number; bars: number }) => void;

export interface Run extends Writing {
  readonly snapshot: Snapshot & { readonly moment: Date };
  /** The manifest of the export to make again, if it is not a new one. */
  readonly original: Manifest | undefined;
  readonly onProgress?: OnProgress;
}

export interface Exported {
  readonly rows: number;
  /** Those that had rows. */
  readonly symbols: number;
  readonly instruments: ExportedInstrument[];
  readonly warnings: string[];
}

/** An export of stocks' bars. */
export interface Job extends Writing {
  readonly query: BarQuery;
  readonly nyse: NyseCalendar;
  /** One instrument after another. Fails at the end if none had a bar. */
  read(formulas: readonly Formula[]): AsyncIterable<Chunk & { readonly member: Member }>;
  warn(warning: string): void;
}
