import type { ChainSource } from '../chain-source.js';
import type { Clock } from '../setup.js';
import type { AlpacaApi } from './api.js';

export class AlpacaChains implements ChainSource {
  constructor(
    readonly api: AlpacaApi,
    readonly now: Clock,
  ) {}
}
