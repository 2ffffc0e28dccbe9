// The keys of the troubles that more than one module names, as its own or as a cause.

export const PROVIDER_FAULTS = ['breaker', 'credentials'] as const;
export const RUN_FAULTS = ['failed', 'incomplete'] as const;
const SCHEDULE_FAULTS = ['overdue', 'stopped'] as const;

export function providerKey(name: string, fault: (typeof PROVIDER_FAULTS)[number]): string {
  return `provider:${name}:${fault}`;
}

export function runKey(workflowType: string, fault: (typeof RUN_FAULTS)[number]): string {
  return `run:${workflowType}:${fault}`;
}

export function scheduleKey(workflowType: string, fault: (typeof SCHEDULE_FAULTS)[number]): string {
  return `schedule:${workflowType}:${fault}`;
}

export type StreamFault = 'refused' | 'down' | 'silent' | 'gap' | 'unheld' | 'trades' | 'quotes';

export function streamKey(name: string, fault: StreamFault): string {
  return `stream:${name}:${fault}`;
}

export function staleKey(symbol: string): string {
  return `stale:${symbol}`;
}

/** What would explain missing recent sessions. */
export const CAUSES_OF_STALENESS: readonly string[] = [
  ...RUN_FAULTS.map((fault) => runKey('dailyEod', fault)),
  ...SCHEDULE_FAULTS.map((fault) => scheduleKey('dailyEod', fault)),
];
