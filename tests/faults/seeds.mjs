/** The seeds that have found a fault, and what it was. `npm run faults` runs these unless it is given others. */
export const KEPT_SEEDS = {
  2: 'Redis came back without its log, and one worker overspent the quota before the other had told it again. Later, a page of trades that repeated some was stored doubled',
  4: 'A worker that started while Redis was frozen took its share of a quota that was already spent',
  9: 'One empty list of splits was believed, and a backfill was complete without the split',
};
