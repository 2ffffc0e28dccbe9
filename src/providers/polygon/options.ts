import type { OptionSource } from '../option-source.js';
import type { Clock } from '../setup.js';
import type { PolygonApi } from './api.js';
import type { Bucket } from './bucket.js';

export class PolygonOptions implements OptionSource {
  constructor(
    readonly api: PolygonApi,
    readonly bucket: Bucket | undefined,
    readonly now: Clock,
  ) {}
}
