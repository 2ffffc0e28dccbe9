import { TIMEFRAMES, type Timeframe } from './timeframe.js';

export const TICK_KINDS = ['trades', 'quotes'] as const;
export type TickKind = (typeof TICK_KINDS)[number];

/** The bars of an underlying's option contracts. */
export type OptionBarsDataset = `options-${Timeframe}`;

/** What a row of the ledger covers. A timeframe alone stands for an instrument's own bars. */
export type Dataset = Timeframe | 'actions' | TickKind | OptionBarsDataset | 'option-contracts' | 'chains';

export function isTickKind(dataset: unknown): dataset is TickKind {
  return TICK_KINDS.some((kind) => kind === dataset);
}

export function isOptionDataset(dataset: Dataset): dataset is OptionBarsDataset | 'option-contracts' {
  return dataset.startsWith('option');
}

export function isTimeframe(dataset: string): dataset is Timeframe {
  return TIMEFRAMES.some((timeframe) => timeframe === dataset);
}
