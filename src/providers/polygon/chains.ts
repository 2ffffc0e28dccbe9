import type { ChainSource } from '../chain-source.js';
import type { Clock } from '../setup.js';
import type { PolygonApi } from './api.js';

export class PolygonChains implements ChainSource {
  constructor(
    readonly api: PolygonApi,
    readonly now: Clock,
  ) {}
}
