import type { Command } from 'commander';
import { INTERVAL_CHOICES } from '../market/interval.js';
import { onOption, universeOption } from './arguments.js';

/** What `bars` and `export` share: which bars, and in what form. */
export function withBarOptions(command: Command): Command {
  return command
    .argument('[symbols...]', 'tickers or wildcards (default: the tracked ones)')
    .addOption(universeOption())
    .addOption(onOption())
    .option('--from <date>', 'first day')
    .option('--to <date>', 'last day')
    .option('--timeframe <size>', `${INTERVAL_CHOICES} (default: 1d)`)
    .option('--from-trades', 'build the bars from stored trades, as those of seconds always are')
    .option('--hours <which>', 'regular, or extended for all that is stored (default: extended)')
    .option('--adjust <basis>', 'raw, split, or all for dividends too (default: split)')
    .option('--source <name>', 'this source alone (default: the best for each session)')
    .option('--as-of <time>', 'what Barkeep held at that time')
    .option(
      '--with <indicators>',
      "any of sma:20,ema:50,rsi:14,macd,atr:14,vwap,return,relative-volume, and the vendor's own vendor-vwap,trades",
      (list: string, earlier: string[] = []) => [...earlier, list],
    );
}

/** What narrows an underlying's option contracts. */
export function withContractFilters(command: Command): Command {
  return command
    .option('--type <type>', 'only the contracts that are a call, or a put')
    .option('--expires-from <date>', 'their first expiry')
    .option('--expires-to <date>', 'their last expiry')
    .option('--min-strike <price>', 'their lowest strike')
    .option('--max-strike <price>', 'their highest strike');
}
