import { duration } from '../base/words.js';

export const UNKNOWN = '–';

/** Account amounts come as decimal strings, which Intl formats without passing through a float. */
type Amount = number | string | null | undefined;

function formatter(options: Intl.NumberFormatOptions): (value: Amount) => string {
  const { format } = new Intl.NumberFormat('en-US', options);
  return (value) => (value === null || value === undefined ? UNKNOWN : format(value as number | `${number}`));
}

const CENTS = { minimumFractionDigits: 2, maximumFractionDigits: 2 };

export const money = formatter(CENTS);
export const change = formatter({ ...CENTS, signDisplay: 'exceptZero' });
export const price = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 6 });
export const quantity = formatter({ maximumFractionDigits: 9 });
export const greek = formatter({ minimumFractionDigits: 3, maximumFractionDigits: 3 });
const compact = formatter({ notation: 'compact', maximumFractionDigits: 2 });
export const percent = formatter({ ...CENTS, style: 'percent' });
/** Rounds down, so that 100% means all. */
export const share = formatter({ ...CENTS, style: 'percent', roundingMode: 'floor' });

/** A value of company data, which may be text, a ratio or billions. */
export function figure(value: unknown): string {
  if (typeof value !== 'number') return String(value ?? UNKNOWN);
  return Math.abs(value) >= 1e6 ? compact(value) : quantity(value);
}

export function ago(time: string | null | undefined): string {
  if (!time) return 'never';
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  if (seconds < 10) return 'just now';
  return `${seconds < 172_800 ? duration(seconds) : `${Math.floor(seconds / 86_400)} days`} ago`;
}

export function utc(time: string | null | undefined): string {
  return time ? `${time.slice(0, 10)} ${time.slice(11, 16)} UTC` : UNKNOWN;
}

/** `marketCap` and `bad_tick` become "Market cap" and "Bad tick". */
export function label(name: string): string {
  const words = name
    .replace(/_|(?<=[a-z])(?=[A-Z])/g, ' ')
    .replace(/ [A-Z][a-z]/g, (start) => start.toLowerCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** 4 is "4:1", and 0.1 is "1:10". */
export function splitRatio(value: number): string {
  const round = (side: number): number => Number(side.toPrecision(6));
  return value < 1 ? `1:${round(1 / value)}` : `${round(value)}:1`;
}
