// A made-up flat file of trades, with the bursts, venues, lags and odd lots of the real tape.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { NEW_YORK, zonedTime } from '../../dist/src/market/dates.js';
import { normal, subkey, uniform } from '../../dist/src/sandbox/market/random.js';

export const HEADER =
  'ticker,conditions,correction,exchange,id,participant_timestamp,price,sequence_number,sip_timestamp,size,tape,trf_id,trf_timestamp\n';
const OFF_EXCHANGE = 4;
const EXCHANGES = [12, 12, 12, 12, 11, 11, 10, 19, 19, 8, 8, 15, 21, 20, 7, 18, 2, 1, 3, 17];
const SESSION_NANOS = 6.5 * 3600e9;

/** Yields a symbol's lines, some thousands at once, and adds their sizes to `totals.volume`. */
function* linesOf({ ticker, trades }, session, totals) {
  const key = subkey(15, ticker);
  let draws = 0;
  const draw = () => uniform(key, draws++);
  const open = zonedTime(session, '09:30', NEW_YORK) / 1000;
  const stamp = (nanos) => `${open + Math.floor(nanos / 1e9)}${String(nanos % 1e9).padStart(9, '0')}`;
  // On the NYSE's tapes, ids are long and each venue's have a base of their own.
  const tape = draw() < 0.5 ? 1 : 3;
  const ids = Array.from({ length: 22 }, () => (tape === 3 ? 0 : 5e13 + Math.floor(draw() * 3e13)));
  let [cents, time, sequence, text] = [2000 + Math.floor(draw() * 40_000), 60e9, 1000, ''];
  for (let trade = 1; trade <= trades; trade++) {
    // Half of all trades follow the one before within microseconds.
    const pause = draw() < 0.5 ? 20_000 : (2 * SESSION_NANOS) / trades;
    time += 1 + Math.floor(-Math.log(1 - draw()) * pause);
    sequence += 1 + Math.floor(-Math.log(1 - draw()) * 6);
    if (draw() < 0.3) cents = Math.max(100, cents + Math.round(1.2 * normal(key, draws++)));
    const isOff = draw() < 0.4;
    const venue = isOff ? OFF_EXCHANGE : EXCHANGES[Math.floor(draw() * EXCHANGES.length)];
    ids[venue] += tape === 3 ? 1 : 1 + Math.floor(draw() * 300);
    const price = (100 * cents + (isOff && draw() < 0.7 ? Math.floor(draw() * 100) : 0)) / 10_000;
    const size =
      draw() < 0.65 ? Math.ceil(99 * draw() ** 3) : draw() < 0.8 ? 100 : Math.ceil(100 / (1.001 - draw()));
    const codes = [...(!isOff && draw() < 0.4 ? [14] : []), ...(size < 100 ? [37] : [])];
    if (codes[0] === 14) codes.push(41);
    const reported = time - Math.floor(15_000 + 350_000 * draw());
    const late = reported - Math.floor(Math.min(1e6 * Math.exp(1.5 * normal(key, draws++)), 10e9));
    const conditions = codes.length > 1 ? `"${codes}"` : `${codes}`;
    text += `${ticker},${conditions},0,${venue},${ids[venue]},${stamp(isOff ? late : reported)},${price},${sequence},${stamp(time)},${size},${tape},`;
    text += isOff ? `${draw() < 0.9 ? 202 : 201},${stamp(reported)}\n` : '0,0\n';
    totals.volume += size;
    if (trade % 4096 === 0 || trade === trades) {
      yield text;
      text = '';
    }
  }
}

/** Returns the volume of each symbol. */
export async function writeTradeFile(path, session, symbols, header = HEADER) {
  const volumes = new Map(symbols.map(({ ticker }) => [ticker, { volume: 0 }]));
  function* lines() {
    yield header;
    for (const symbol of symbols) yield* linesOf(symbol, session, volumes.get(symbol.ticker));
  }
  await pipeline(lines(), createGzip(), createWriteStream(path));
  return volumes;
}
