/** A provider's option contracts and their bars. */
export type OptionSource = object;
