import { Option } from 'commander';
import { z } from 'zod';
import { present, UsageError } from '../base/errors.js';
import { isoDate, parseInput } from '../base/input.js';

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

export function dateOption(name: string, description: string): Option {
  const check = (text: string): string =>
    present(parseInput(z.object({ [name]: isoDate }), { [name]: text })[name]);
  return new Option(`--${name} <date>`, description).argParser(check);
}

export function onOption(): Option {
  return dateOption('on', 'the day whose tickers and members are meant (default: today)');
}

export function universeOption(): Option {
  return new Option('--universe <name>', "a universe's members");
}
