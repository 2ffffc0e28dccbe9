/** Null where there is not enough to go by. */
export type Value = number | null;

/** Feeds in one value, and gives the last `length` once there are as many. */
export function trailing<Item>(length: number): (item: Item) => readonly Item[] | undefined {
  const items: Item[] = [];
  return (item) => {
    if (items.push(item) > length) items.shift();
    return items.length === length ? items : undefined;
  };
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function ratio(part: number, whole: Value): Value {
  return whole ? part / whole : null;
}

/** Summed afresh each time: a running sum would carry the rounding of wherever it began. */
export function movingAverage(length: number): (value: number) => Value {
  const window = trailing<number>(length);
  return (value) => {
    const values = window(value);
    return values ? mean(values) : null;
  };
}

/** Begins as the plain average of the first `length` values. The default weight is an EMA's; Wilder's is 1 / length. */
export function smoothed(length: number, weight = 2 / (length + 1)): (value: number) => Value {
  const seed = movingAverage(length);
  let average: Value = null;
  return (value) => {
    average = average === null ? seed(value) : average + weight * (value - average);
    return average;
  };
}

/** After this many values, where `smoothed` began counts for e^-70, which is far below the last bit of a double. */
export function settling(length: number, weight = 2 / (length + 1)): number {
  return length + Math.ceil(70 / weight);
}

/** Sample deviations from the mean of the last `length` values, this one included. Up to half may be missing. */
export function zScore(length: number): (value: Value) => Value {
  const window = trailing<Value>(length);
  return (value) => {
    const values = window(value)?.filter((each) => each !== null) ?? [];
    if (value === null || values.length < length / 2 || values.every((each) => each === value)) return null;
    const centre = mean(values);
    const squares = values.reduce((sum, each) => sum + (each - centre) ** 2, 0);
    return (value - centre) / Math.sqrt(squares / (values.length - 1));
  };
}
