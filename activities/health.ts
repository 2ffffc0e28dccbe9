import { z } from 'zod';
import { parseInput } from '../src/base/input.js';
import { runActivity } from './run-activity.js';

export interface Inspection {
  /** How many troubles are open, by topic. */
  readonly open: Readonly<Record<string, number>>;
  /** What could not be looked at, and why. */
  readonly unchecked: readonly string[];
}

export interface HealthActivities {
  inspectHealth(input: unknown): Promise<Inspection>;
}

/** The inspection reaches into the runtime, which is above this layer and so hands it in. */
export function createHealthActivities(inspect: () => Promise<Inspection>): HealthActivities {
  return {
    inspectHealth: (input) =>
      runActivity(() => {
        parseInput(z.strictObject({}, 'must be empty').nullish(), input);
        return inspect();
      }),
  };
}
