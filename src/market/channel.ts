import { TICK_KINDS } from './dataset.js';

/** What a provider's one connection can carry. Its bars are of a minute. */
export const CHANNELS = ['bars', ...TICK_KINDS] as const;
export type Channel = (typeof CHANNELS)[number];

export function byChannel<Value>(make: (channel: Channel) => Value): Record<Channel, Value> {
  return { bars: make('bars'), trades: make('trades'), quotes: make('quotes') };
}
