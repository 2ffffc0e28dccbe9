import type { Route } from '../route.js';
import { ACCOUNT_ROUTES } from './account.js';
import { BAR_ROUTES } from './bars.js';
import { CHAIN_ROUTES } from './chains.js';
import { COVERAGE_ROUTES } from './coverage.js';
import { FEED_ROUTES } from './feeds.js';
import { FINDING_ROUTES } from './findings.js';
import { OPTION_ROUTES } from './options.js';
import { PANEL_ROUTES } from './panel.js';
import { PROVENANCE_ROUTES } from './provenance.js';
import { RUN_ROUTES } from './runs.js';
import { SYMBOL_ROUTES } from './symbols.js';
import { TICK_ROUTES } from './ticks.js';
import { UNIVERSE_ROUTES } from './universes.js';

/** Everything under /v1. */
export const ROUTES: readonly Route[] = [
  ...BAR_ROUTES,
  ...PANEL_ROUTES,
  ...TICK_ROUTES,
  ...CHAIN_ROUTES,
  ...OPTION_ROUTES,
  ...SYMBOL_ROUTES,
  ...PROVENANCE_ROUTES,
  ...COVERAGE_ROUTES,
  ...UNIVERSE_ROUTES,
  ...FINDING_ROUTES,
  ...ACCOUNT_ROUTES,
  ...RUN_ROUTES,
  ...FEED_ROUTES,
];
