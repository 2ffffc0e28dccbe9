import type { OptionSource } from '../option-source.js';
import type { Clock } from '../setup.js';
import type { AlpacaApi } from './api.js';

export class AlpacaOptions implements OptionSource {
  constructor(
    readonly api: AlpacaApi,
    readonly now: Clock,
  ) {}
}
