import type { NyseCalendar } from '../market/calendar.js';
import type { Formula } from '../market/indicators/formulas.js';
import type { BarQuery } from '../query/bar-query.js';
import type { Chunk } from '../query/instrument-bars.js';
import type { Draft } from './draft.js';
import type { Member } from './members.js';
import type { CheckedOptions } from './options.js';

/** What a format needs in order to add its files to a draft. */
export interface Job {
  readonly options: CheckedOptions;
  readonly query: BarQuery;
  readonly simulated: boolean;
  /** Of the digests in the manifest. */
  readonly contentVersion: 1 | 2;
  readonly nyse: NyseCalendar;
  readonly draft: Draft;
  readonly signal: AbortSignal;
  /** One instrument after another. Fails at the end if none had a bar. */
  read(formulas: readonly Formula[]): AsyncIterable<Chunk & { readonly member: Member }>;
  warn(warning: string): void;
}
