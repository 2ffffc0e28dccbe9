import type { Migration } from 'kysely';
import * as marketData from './0001-market-data.js';
import * as registry from './0002-registry.js';
import * as universes from './0003-universes.js';
import * as fundamentals from './0004-fundamentals.js';
import * as quality from './0005-quality.js';
import * as events from './0006-events.js';
import * as accounts from './0007-accounts.js';
import * as live from './0008-live.js';
import * as imports from './0009-imports.js';
import * as flatFiles from './0010-flat-files.js';
import * as corporateEvents from './0011-corporate-events.js';
import * as coverage from './0012-coverage.js';
import * as holes from './0013-holes.js';
import * as blocks from './0014-blocks.js';
import * as adjusted from './0015-adjusted.js';
import * as universeRules from './0016-universe-rules.js';
import * as optionBars from './0017-option-bars.js';
import * as optionChains from './0018-option-chains.js';
import * as ticks from './0019-ticks.js';
import * as liveTicks from './0020-live-ticks.js';

/** Append only: a migration that has been released is never edited. */
export const MIGRATIONS: Record<string, Migration> = {
  '0001-market-data': marketData,
  '0002-registry': registry,
  '0003-universes': universes,
  '0004-fundamentals': fundamentals,
  '0005-quality': quality,
  '0006-events': events,
  '0007-accounts': accounts,
  '0008-live': live,
  '0009-imports': imports,
  '0010-flat-files': flatFiles,
  '0011-corporate-events': corporateEvents,
  '0012-coverage': coverage,
  '0013-holes': holes,
  '0014-blocks': blocks,
  '0015-adjusted': adjusted,
  '0016-universe-rules': universeRules,
  '0017-option-bars': optionBars,
  '0018-option-chains': optionChains,
  '0019-ticks': ticks,
  '0020-live-ticks': liveTicks,
};
