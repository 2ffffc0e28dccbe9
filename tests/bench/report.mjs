export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const number = (value) => value.toLocaleString('en-US');

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The results of so many rounds, one after another. */
export async function repeat(rounds, measure) {
  const results = [];
  for (let round = 0; round < rounds; round++) results.push(await measure(round));
  return results;
}

/** A median, and what it is the median of. */
export const spread = (values, unit = 's', digits = 2) =>
  `${median(values).toFixed(digits)} ${unit} (${values.map((value) => value.toFixed(digits)).join(', ')})`;

export function show(name, figure) {
  console.log(`  ${name.padEnd(36)} ${figure}`);
}

export function judge(name, figure, target, isMet) {
  show(name, `${figure}; target ${target}: ${isMet ? 'met' : 'MISSED'}`);
}
