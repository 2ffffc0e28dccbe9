export type DecimalMark = 'point' | 'comma';

const MISSING = /^([-–—.]*|null|none|nil|nan|na|n\/a|#n\/a|n\.a\.|<na>)$/i;
const PLAIN = /^\d+(\.\d+)?$/;
const CURRENCY = /^(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY)\s*|\s*(?:\p{Sc}|USD|EUR|GBP|CHF|JPY)$/gu;
const FULL_WIDTH = /[０-９．，]/g;
const EXPONENTS: Record<string, number> = { k: 3, m: 6, mio: 6, b: 9, bn: 9, mrd: 9, 万: 4, 亿: 8 };

/** Thousands come in threes, or in India's twos and a three. */
function pattern(decimal: string, grouping: string): RegExp {
  const group = `[${grouping}'’\\s]`;
  const whole = `[1-9]\\d{0,2}(?:${group}\\d{3})+|[1-9]\\d?(?:${group}\\d\\d)+${group}\\d{3}|\\d*`;
  const scale = `e([-+]?\\d+)|\\s?(${Object.keys(EXPONENTS).join('|')})`;
  return new RegExp(`^([-+]?)(?=[${decimal}]?\\d)(${whole})(?:[${decimal}](\\d*))?(?:${scale})?$`, 'i');
}

const PATTERNS: Record<DecimalMark, RegExp> = { point: pattern('.', ','), comma: pattern(',', '.') };

/** Whether a cell is one of the ways to say that there is no value. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** Reads `$1,234.50`, `1.234,5 €`, `2.4e+06` and `1.2M`. Undefined if it is no number with that mark. */
export function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  if (mark === 'point' && PLAIN.test(cell)) return Number(cell);
  const match = PATTERNS[mark].exec(
    cell
      .replace(FULL_WIDTH, (each) => each.normalize('NFKC'))
      .replace(CURRENCY, '')
      .replace('−', '-'),
  );
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent, suffix = ''] = match;
  // As text, since 157.78 * 1e6 is not 157,780,000.
  const power = exponent ?? EXPONENTS[suffix.toLowerCase()] ?? 0;
  return Number(`${sign}0${whole.replace(/\D/g, '')}.${fraction}e${power}`);
}

/** The mark that a cell proves, as `8,73` does and `1,234` does not. */
export function markOf(cell: string): DecimalMark | undefined {
  const [point, comma] = [parseNumber(cell, 'point'), parseNumber(cell, 'comma')];
  if ((point === undefined) === (comma === undefined)) return undefined;
  return point === undefined ? 'comma' : 'point';
}
