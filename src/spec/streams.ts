import type { Wanted } from '../live/context.js';
import { type LiveSettings, MARKET_STREAMS, type TickStream } from '../live/settings.js';
import type { TickKind } from '../market/dataset.js';
import type { Db } from '../store/database.js';
import { readSpec } from './applied.js';
import type { Spec } from './schema.js';

interface Settings {
  readonly live: LiveSettings;
  readonly providers: readonly { name: string }[];
}

interface Asked {
  /** The streams of bars and trade updates. */
  readonly streams: readonly string[];
  readonly ticks: readonly (TickStream & { readonly source: string })[];
}

/** What the environment and a spec ask for, together. */
function askedBy({ live, providers }: Settings, { stream, streamTicks }: Spec): Asked {
  const configured = providers.map(({ name }) => name);
  const bestOf = (names: readonly string[]) => MARKET_STREAMS.find((name) => names.includes(name));
  const preferred = bestOf(configured) ?? MARKET_STREAMS[0];
  const streams = [...live.streams, ...(stream === true ? [preferred] : stream || [])];
  const sourced = (ticks: TickStream | undefined, beside: readonly string[]): Asked['ticks'] =>
    ticks ? [{ ...ticks, source: ticks.source ?? bestOf(beside) ?? preferred }] : [];
  // No spec moves the environment's ticks to another provider.
  return { streams, ticks: [...sourced(live.ticks, live.streams), ...sourced(streamTicks, streams)] };
}

function namesIn({ streams, ticks }: Asked): string[] {
  return [...new Set([...streams, ...ticks.map(({ source }) => source)])];
}

/** The streams that the environment asks for. */
export function configuredStreams(settings: Settings): string[] {
  return namesIn(askedBy(settings, {}));
}

/** The streams that the environment or the spec asks for. */
export async function wantedStreams(db: Db, settings: Settings): Promise<string[]> {
  return namesIn(askedBy(settings, (await readSpec(db)).spec));
}

/** What they ask of one provider's stream. */
export async function wantedOf(db: Db, settings: Settings, name: string): Promise<Wanted> {
  const { streams, ticks } = askedBy(settings, (await readSpec(db)).spec);
  const symbols = (kind: TickKind): string[] =>
    ticks.flatMap((each) => (each.source === name && each[kind]) || []);
  return { bars: streams.includes(name), trades: symbols('trades'), quotes: symbols('quotes') };
}
