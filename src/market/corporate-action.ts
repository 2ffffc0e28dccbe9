import type { IsoDate } from './dates.js';

export const ACTION_KINDS = ['split', 'dividend'] as const;
export type ActionKind = (typeof ACTION_KINDS)[number];

export interface CorporateAction {
  readonly kind: ActionKind;
  /** The first session that trades without the dividend, or in the new shares. */
  readonly exDate: IsoDate;
  /** A split's new shares for each old one (4 for 4:1), or a dividend's cash a share, as it was paid. */
  readonly value: number;
  /** A dividend's currency, where the source states one. */
  readonly currency: string | null;
}
