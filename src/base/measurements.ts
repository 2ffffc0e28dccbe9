// The code that does the work says here what it measured. Only a process that serves metrics listens, so the
// others never load the Prometheus client.
import { EventEmitter } from 'node:events';

export const REQUEST_OUTCOMES = [
  'ok',
  'throttled',
  'refused',
  'client_error',
  'server_error',
  'network',
] as const;
export type RequestOutcome = (typeof REQUEST_OUTCOMES)[number];

export const CAPTURE_OUTCOMES = ['whole', 'partial', 'off_hours', 'failed'] as const;

/** Every text here becomes a label, so none may be a symbol, a path or a message. */
interface Measurements {
  request: { provider: string; outcome: RequestOutcome; seconds: number };
  unreadableReply: { provider: string };
  quotaWait: { provider: string; seconds: number };
  write: {
    source: string;
    dataset: string;
    seconds: number;
    added: number;
    revised: number;
    quarantined: number;
  };
  chainCapture: { source: string; outcome: (typeof CAPTURE_OUTCOMES)[number]; contracts: number };
  cacheRead: { result: 'hit' | 'miss' };
}

const emitter = new EventEmitter();

export function measure<Name extends keyof Measurements>(name: Name, measurement: Measurements[Name]): void {
  emitter.emit(name, measurement);
}

export function onMeasurement<Name extends keyof Measurements>(
  name: Name,
  listener: (measurement: Measurements[Name]) => void,
): void {
  emitter.on(name, listener);
}

/** Returns a function that tells the seconds since. */
export function stopwatch(): () => number {
  const start = performance.now();
  return () => (performance.now() - start) / 1000;
}
