import { Refusal } from './api.js';
import type { Contract } from './market/option-contract.js';

/** Passes what `strike_price` and its bounds select. Polygon joins a bound to it by a dot, Alpaca by `_`. */
export function strikeFilter(params: URLSearchParams, joint: '.' | '_'): (contract: Contract) => boolean {
  const names = ['', ...['gt', 'gte', 'lt', 'lte'].map((op) => joint + op)].map((op) => `strike_price${op}`);
  const [exact, gt = -1, gte = 0, lt = Infinity, lte = Infinity] = names.map((name) => {
    const text = params.get(name);
    if (text !== null && !/^\d+(\.\d+)?$/.test(text)) throw new Refusal(400, `invalid ${name}: ${text}`);
    return text === null ? undefined : Number(text);
  });
  return ({ strike }) =>
    strike === (exact ?? strike) && gt < strike && gte <= strike && strike < lt && strike <= lte;
}

/** Passes the value that a parameter names, or any if it is absent. */
export function named(params: URLSearchParams, name: string, value: string): boolean {
  return value === (params.get(name) ?? value);
}
