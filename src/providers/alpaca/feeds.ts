import { MINUTE_MS } from '../../market/dates.js';

export const FEEDS = ['iex', 'sip', 'delayed_sip'] as const;
export type Feed = (typeof FEEDS)[number];

/** One exchange's trades, a few percent of the volume. They are never filed with the consolidated bars. */
export const IEX_SOURCE = 'alpaca-iex';

/** The free plan refuses the last 15 minutes of the consolidated feed. */
export const SIP_DELAY_MS = 16 * MINUTE_MS;
