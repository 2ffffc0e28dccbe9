import { streamKey } from '../alerts/keys.js';
import type { Observation, Report } from '../alerts/watch/observations.js';
import { duration } from '../base/words.js';
import type { StreamListing } from '../store/live/lease.js';
import { isExpected } from './health.js';
import { TIMING } from './timing.js';

function sight(stream: StreamListing, wanted: readonly string[]): Observation {
  const { name, ageMs } = stream;
  const key = streamKey(name, 'unheld');
  if (!isExpected(stream, wanted)) return { key, message: `The ${name} stream is no longer expected.` };
  if (ageMs < TIMING.graceMs) return { key, message: `The ${name} stream is held again.` };
  const message = `No process has held the ${name} stream for ${duration(ageMs / 1000)}. Run: barkeep stream`;
  return { key, severity: 'warning', message };
}

/** A holder reports its stream's other troubles, but cannot report its own death. */
export function watchStreams(streams: readonly StreamListing[], wanted: readonly string[]): Report {
  return { topic: 'streams', observations: streams.map((stream) => sight(stream, wanted)) };
}
