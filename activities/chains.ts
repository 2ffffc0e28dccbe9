import { captureChains } from '../src/chains/capture.js';
import type {
  BatchResult,
  ChainJob,
  ChainSummary,
  ChainTally,
  RunRound,
  Target,
} from '../src/chains/contract.js';
import { type ChainContext, openChains } from '../src/chains/plan.js';
import { previewChains } from '../src/chains/preview.js';
import { closeChains } from '../src/chains/summary.js';
import type { Preview } from '../src/ingest/contract.js';
import type { RunIdentity } from '../src/ingest/job.js';
import { runActivity } from './run-activity.js';

export interface ChainActivities {
  previewChains(run: RunIdentity, input: unknown): Promise<Preview>;
  openChains(run: RunIdentity, input: unknown): Promise<ChainJob>;
  captureChains(run: RunRound, source: string, targets: readonly Target[]): Promise<BatchResult>;
  closeChains(job: ChainJob, tally: ChainTally): Promise<ChainSummary>;
}

export function createChainActivities(context: ChainContext): ChainActivities {
  return {
    previewChains: (run, input) => runActivity(() => previewChains(context, run, input)),
    openChains: (run, input) => runActivity(() => openChains(context, run, input)),
    captureChains: (run, source, targets) =>
      runActivity((signal) => captureChains(context, run, source, targets, signal)),
    closeChains: (job, tally) => runActivity(() => closeChains(context, job, tally)),
  };
}
