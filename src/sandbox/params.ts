import { type IsoDate, isIsoDate } from '../market/dates.js';
import { Refusal } from './api.js';

export function dateParam(params: URLSearchParams, name: string): IsoDate | undefined {
  const text = params.get(name);
  if (text !== null && !isIsoDate(text)) throw new Refusal(400, `invalid ${name}: ${text}`);
  return text ?? undefined;
}

export function integerParam(
  params: URLSearchParams,
  name: string,
  min: number,
  max: number,
): number | undefined {
  const text = params.get(name);
  if (text === null) return undefined;
  if (!/^-?\d+$/.test(text) || Number(text) < min || Number(text) > max) {
    throw new Refusal(400, `invalid ${name}: must be from ${min} to ${max}`);
  }
  return Number(text);
}

/** The first choice is the default. */
export function choiceParam<const Choice extends string>(
  params: URLSearchParams,
  name: string,
  choices: readonly Choice[],
): Choice {
  const text = params.get(name) ?? choices[0];
  const choice = choices.find((each) => each === text);
  if (choice === undefined) throw new Refusal(400, `invalid ${name}: ${text}`);
  return choice;
}

export function listParam(params: URLSearchParams, name: string): string[] | undefined {
  const text = params.get(name);
  return text ? [...new Set(text.split(','))] : undefined;
}

/** An opaque page token that carries parameters. */
export function encodeToken(params: Record<string, string>): string {
  return Buffer.from(new URLSearchParams(params).toString()).toString('base64url');
}

export function decodeToken(params: URLSearchParams, name: string): URLSearchParams {
  const token = params.get(name) ?? '';
  const text = Buffer.from(token, 'base64url').toString();
  if (token && !/^[\w.]+=[ -~]*$/.test(text)) throw new Refusal(400, `invalid ${name}`);
  return new URLSearchParams(text);
}
