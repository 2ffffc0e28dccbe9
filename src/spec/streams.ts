import type { LiveSettings } from '../live/settings.js';
import type { Db } from '../store/database.js';
import { readSpec } from './applied.js';

interface Settings {
  readonly live: LiveSettings;
  readonly providers: readonly { name: string }[];
}

/** The streams that the environment or the spec asks for. `stream: true` prefers Alpaca, whose free plan has one. */
export async function wantedStreams(db: Db, { live, providers }: Settings): Promise<string[]> {
  const { stream } = (await readSpec(db)).spec;
  const has = (wanted: string): boolean => providers.some(({ name }) => name === wanted);
  const declared = stream === true ? [has('polygon') && !has('alpaca') ? 'polygon' : 'alpaca'] : stream || [];
  return [...new Set([...live.streams, ...declared])];
}
