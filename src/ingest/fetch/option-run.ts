import type { OptionSource } from '../../providers/option-source.js';
import type { Database } from '../../store/database.js';
import type { FetchedBatch } from '../check/fetched-batch.js';
import type { OptionJob } from '../contract.js';
import type { OptionBatch } from '../plan/option-planner.js';
import type { Asker } from './asker.js';

/** What each kind of batch of an options job works with. */
export interface OptionRun {
  readonly database: Database;
  readonly job: OptionJob;
  readonly options: OptionSource;
  readonly planned: OptionBatch;
  readonly batch: FetchedBatch;
  readonly asker: Asker;
}
