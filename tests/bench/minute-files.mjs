// Made-up flat files of a whole market's minutes.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { MINUTE_MS, NEW_YORK, zonedTime } from '../../dist/src/market/dates.js';
import { normal, subkey, uniform } from '../../dist/src/sandbox/market/random.js';
import { SYMBOLS } from './whole-market.mjs';

export const MINUTE_FILES = 'us_stocks_sip/minute_aggs_v1';

const MINUTES = 960;
const [OPEN, CLOSE] = [330, 720];

export const tickerOf = (number) =>
  `Q${[...number.toString(26).padStart(3, '0')].map((digit) => String.fromCharCode(65 + Number.parseInt(digit, 26))).join('')}`;

/** A few trade in every minute and through the night, and most only now and then. */
function linesOf(number, session, totals) {
  const [own, day] = [subkey(1, tickerOf(number)), subkey(number, session)];
  const pace = Math.min(1, 0.01 + 1.12 * uniform(own, 0) ** 2.2);
  const usualVolume = 200 * 400 ** (pace ** 3) * (0.5 + uniform(own, 1));
  const start = zonedTime(session, '04:00', NEW_YORK);
  let price = 2 * 150 ** uniform(own, 2) * (1 + 0.02 * normal(day, 0));
  let draw = 1;
  // A third of all prices are of trades inside the spread, and have four decimals.
  const printed = (value) => Number(value.toFixed(uniform(day, draw++) < 1 / 3 ? 4 : 2));
  let text = '';
  for (let minute = 0; minute < MINUTES; minute++) {
    const isRegular = minute >= OPEN && minute <= CLOSE;
    if (uniform(day, draw++) >= (isRegular ? pace : 0.3 * pace ** 6)) continue;
    const step = 0.001 / Math.sqrt(pace);
    const open = printed(price * (1 + 0.2 * step * normal(day, draw++)));
    price *= 1 + step * normal(day, draw++);
    const close = printed(price);
    const high = Math.max(
      open,
      close,
      printed(Math.max(open, close) * (1 + 0.5 * step * uniform(day, draw++))),
    );
    const low = Math.min(
      open,
      close,
      printed(Math.min(open, close) * (1 - 0.5 * step * uniform(day, draw++))),
    );
    const auction = minute === OPEN || minute === CLOSE ? 20 : 1;
    const volume = Math.ceil(usualVolume * auction * (isRegular ? 1 : 0.05) * Math.exp(normal(day, draw++)));
    const trades = Math.ceil((volume / 100) * (0.5 + uniform(day, draw++)));
    text += `${tickerOf(number)},${volume},${open},${close},${high},${low},${start + minute * MINUTE_MS}000000,${trades}\n`;
    totals.bars += 1;
    totals.volume += volume;
  }
  return text;
}

/** Returns each file's session and path, with its number of bars and their volume. */
export async function writeMinuteFiles(folder, sessions) {
  const files = [];
  for (const session of sessions) {
    const file = { session, path: join(folder, `${session}.csv.gz`), bars: 0, volume: 0 };
    function* lines() {
      yield 'ticker,volume,open,close,high,low,window_start,transactions\n';
      for (let number = 0; number < SYMBOLS; number++) yield linesOf(number, session, file);
    }
    await pipeline(lines(), createGzip(), createWriteStream(file.path));
    files.push(file);
  }
  return files;
}
