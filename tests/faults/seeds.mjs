export const KEPT_SEEDS = {};
