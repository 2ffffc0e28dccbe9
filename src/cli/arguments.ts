import { UsageError } from '../base/errors.js';

/** Users paste lists with commas as often as with spaces. */
export function symbolArguments(given: readonly string[]): string[] {
  const symbols = given
    .flatMap((text) => text.split(','))
    .map((text) => text.trim())
    .filter(Boolean);
  // An unset shell variable must not turn one symbol into all the tracked ones.
  if (given.length > 0 && symbols.length === 0)
    throw new UsageError('The symbol is empty. Name one, such as AAPL.');
  return symbols;
}
