/** A provider's option chains, as they stand now. */
export type ChainSource = object;
