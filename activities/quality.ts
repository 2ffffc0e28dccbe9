import { checkNext, countOpen, openCheck, type QualityContext } from '../src/quality/check.js';
import type { CheckStep, QualityJob, QualitySummary, Repair, RepairPlan } from '../src/quality/contract.js';
import { planRepairs, type RepairContext, repairsFor } from '../src/quality/repairs.js';
import { runActivity } from './run-activity.js';

export interface QualityActivities {
  openCheck(input: unknown): Promise<QualityJob>;
  checkNext(job: QualityJob, after: number, onlyChanged: boolean): Promise<CheckStep>;
  planRepairs(job: QualityJob): Promise<RepairPlan>;
  repairsFor(findingIds: readonly number[]): Promise<Repair[]>;
  countOpen(job: QualityJob): Promise<QualitySummary['open']>;
}

export function createQualityActivities(context: QualityContext & RepairContext): QualityActivities {
  return {
    openCheck: (input) => runActivity(() => openCheck(context, input)),
    checkNext: (job, after, onlyChanged) =>
      runActivity((signal) => checkNext(context, job, after, onlyChanged, signal)),
    planRepairs: (job) => runActivity(() => planRepairs(context, job)),
    repairsFor: (findingIds) => runActivity(() => repairsFor(context, findingIds)),
    countOpen: (job) => runActivity(() => countOpen(context, job)),
  };
}
