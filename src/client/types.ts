// Taken from the schemas that the server validates with. None of them loads at run time.
import type { z } from 'zod';
import type * as account from '../http/schemas/account.js';
import type * as bars from '../http/schemas/bars.js';
import type * as chains from '../http/schemas/chains.js';
import type * as feeds from '../http/schemas/feeds.js';
import type * as findings from '../http/schemas/findings.js';
import type * as fundamentals from '../http/schemas/fundamentals.js';
import type * as options from '../http/schemas/options.js';
import type * as panel from '../http/schemas/panel.js';
import type * as runs from '../http/schemas/runs.js';
import type * as symbols from '../http/schemas/symbols.js';
import type * as ticks from '../http/schemas/ticks.js';
import type * as universes from '../http/schemas/universes.js';
import type { universeRule } from '../symbols/universe-rule.js';
import type { Part } from './parts.js';

export type { RunRequest } from '../runtime/run-inputs.js';

type Query<Schema, Parsed = z.output<Schema>> = {
  readonly [Key in Exclude<keyof Parsed, 'format'>]?: Key extends 'asOf' ? Date | string : Parsed[Key];
};

export type BarsQuery = Query<typeof bars.barsQuery>;
export type PanelQuery = Query<typeof panel.panelQuery>;
export type PanelActionsQuery = Query<typeof panel.eventsQuery>;
export type TicksQuery<Kind = TickKind> = Omit<Query<typeof ticks.ticksQuery>, 'kind'> & {
  readonly kind?: Kind;
};
export type ChainQuery = Query<typeof chains.chainQuery>;
export type ChainsQuery = Query<typeof chains.chainsQuery>;
export type CapturesQuery = Query<typeof chains.capturesQuery>;
export type OptionBarsQuery = Query<typeof options.optionBarsQuery>;
export type ContractsQuery = Query<typeof options.contractsQuery>;
export type UniverseRule = z.input<typeof universeRule>;
export type SymbolsQuery = Query<typeof symbols.symbolsQuery>;
export type SymbolQuery = Query<typeof symbols.symbolQuery>;
export type ActionsQuery = Query<typeof symbols.actionsQuery>;
export type FundamentalsQuery = Query<typeof fundamentals.fundamentalsQuery>;
export type UniverseQuery = Query<typeof universes.universeQuery>;
export type FindingsQuery = Query<typeof findings.findingsQuery>;
export type AccountQuery = Query<typeof account.accountQuery>;
export type HistoryQuery = Query<typeof account.historyQuery>;
export type OrdersQuery = Query<typeof account.ordersQuery>;
export type RunsQuery = Query<typeof runs.runsQuery>;

export type Bars = z.output<typeof bars.barsReply>;
export type Panel = z.output<typeof panel.panelReply>;
export type PanelBar = Panel['bars'][number];
export type PanelPart = Part<Panel, 'bars'>;
export type Trade = z.output<typeof ticks.trade>;
export type Quote = z.output<typeof ticks.quote>;
export type TickKind = z.output<typeof ticks.ticksReply>['kind'];
export type Ticks<Kind = TickKind> = Omit<z.output<typeof ticks.ticksReply>, 'ticks'> & {
  ticks: (Kind extends 'trades' ? Trade : Quote)[];
};
export type TicksPart<Kind = TickKind> = Part<Ticks<Kind>, 'ticks'>;
export type Chain = z.output<typeof chains.chainReply>;
export type Chains = z.output<typeof chains.chainsReply>;
export type Captures = z.output<typeof chains.capturesReply>;
export type OptionBars = z.output<typeof options.optionBarsReply>;
export type OptionBarsPart = Part<OptionBars, 'bars'>;
export type Contracts = z.output<typeof options.contractsReply>;
export type PanelActions = z.output<typeof panel.eventsReply>;
export type DefinedUniverse = z.output<typeof universes.definedReply>;
export type MinuteBar = z.output<typeof bars.minuteBar>;
export type Symbols = z.output<typeof symbols.symbolsReply>;
export type Instrument = z.output<typeof symbols.symbolReply>;
export type Actions = z.output<typeof symbols.actionsReply>;
export type Fundamentals = z.output<typeof fundamentals.fundamentalsReply>;
export type Universes = z.output<typeof universes.universesReply>;
export type Universe = z.output<typeof universes.universeReply>;
export type Findings = z.output<typeof findings.findingsReply>;
export type Finding = z.output<typeof findings.finding>;
export type Account = z.output<typeof account.accountReply>;
export type AccountHistory = z.output<typeof account.historyReply>;
export type Orders = z.output<typeof account.ordersReply>;
export type Runs = z.output<typeof runs.runsReply>;
export type Run = z.output<typeof runs.run>;
export type LogEvent = z.output<typeof feeds.event>;
