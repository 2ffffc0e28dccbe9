// Which roots, on which days, a user's symbols stand for.

import { NotFoundError, UsageError } from '../../base/errors.js';
import { someOf } from '../../base/words.js';
import type { IsoDate } from '../../market/dates.js';
import {
  canonicalContract,
  keyOf,
  NOT_A_CONTRACT,
  namesContract,
  rootOf,
  underlyingTicker,
} from '../../market/option-contract.js';
import { spansOfUnderlying } from '../../market/option-roots.js';
import { describeRange, includes } from '../../market/ranges.js';
import type { Db } from '../../store/database.js';
import {
  type StoredSpan,
  spansOfContract,
  spansOfRoots,
  spansOfUnderlyings,
} from '../../store/symbols/option-roots.js';
import { requireResolved, requireWellFormed, resolveSymbols } from '../../symbols/resolve.js';
import type { ContractQuery } from './option-query.js';

/** The whole market, an underlying or one contract. */
export interface Subject {
  readonly name: string;
  readonly spans: readonly StoredSpan[];
  readonly isMarket?: boolean;
  readonly contract?: { readonly symbol: string; readonly key: number };
  /** The instrument whose coverage speaks for it. */
  readonly underlyingId?: number;
  readonly warnings: readonly string[];
}

export async function contractSubject(db: Db, text: string, on: IsoDate | undefined): Promise<Subject> {
  const symbol = canonicalContract(text);
  if (!symbol) throw new UsageError(`${JSON.stringify(text.slice(0, 40))}: ${NOT_A_CONTRACT}`);
  const all = await spansOfContract(db, symbol);
  const meant = on ? all.find((span) => includes([span], on)) : all.at(-1);
  if (!meant)
    throw new NotFoundError(
      `Nothing is stored for ${symbol}${on ? ` as it was on ${on}` : ''}. Fetch it with: barkeep backfill ${symbol}`,
    );
  const spans = all.filter(({ underlyingId }) => underlyingId === meant.underlyingId);
  const others = all.filter((span) => !spans.includes(span));
  const days = others.map(({ from, to }) => (to < meant.from ? `until ${to}` : describeRange({ from, to })));
  return {
    name: symbol,
    spans,
    contract: { symbol, key: keyOf(symbol) },
    underlyingId: (meant.stated && meant.underlyingId) ?? undefined,
    warnings:
      others.length > 0 && !on
        ? [
            `The root ${rootOf(symbol)} stood for another underlying ${someOf(days)}. Give "on" to read that contract.`,
          ]
        : [],
  };
}

function guessWarnings(name: string, spans: readonly StoredSpan[]): string[] {
  const guessed = [...new Set(spans.filter(({ stated }) => !stated).map(({ root }) => root))];
  if (guessed.length === 0) return [];
  return [
    `No source has said that ${someOf(guessed)} options are on ${name}, and other roots may be too. To list them, run: barkeep backfill ${name} --options`,
  ];
}

async function underlyingSubjects(db: Db, typed: string, on: IsoDate | undefined): Promise<Subject[]> {
  const text = underlyingTicker(typed) ?? typed;
  requireWellFormed([text]);
  const resolution = await resolveSymbols(db, [{ text, on }]);
  if (resolution.unknown.length > 0) {
    const spans = await spansOfUnderlyings(db, [], [text]);
    if (spans.length > 0) return [{ name: text, spans, warnings: guessWarnings(text, spans) }];
    throw new NotFoundError(
      `No options of ${text} are stored. Fetch them with: barkeep backfill ${text} --options`,
    );
  }
  const instruments = requireResolved(resolution);
  const candidates = await spansOfUnderlyings(
    db,
    instruments.map(({ id }) => id),
    instruments.flatMap(({ tickers }) => tickers.map(({ ticker }) => ticker)),
  );
  return instruments.map((instrument) => {
    const { id, symbol } = instrument;
    const spans = spansOfUnderlying(instrument, candidates).map((span) => ({ ...span, underlying: symbol }));
    return { name: symbol, spans, underlyingId: id, warnings: guessWarnings(symbol, spans) };
  });
}

/** In the order given. A contract whose underlying is also given is left to that. */
export async function subjectsOf(db: Db, { symbols = [], all, on }: ContractQuery): Promise<Subject[]> {
  if (all)
    return [{ name: 'the whole market', spans: await spansOfRoots(db, 'all'), isMarket: true, warnings: [] }];
  const subjects = new Map<string, Subject>();
  for (const text of symbols) {
    const found = namesContract(text)
      ? [await contractSubject(db, text, on)]
      : await underlyingSubjects(db, text, on);
    for (const subject of found) subjects.set(`${subject.name} ${subject.underlyingId}`, subject);
  }
  const whole = new Set(
    [...subjects.values()].flatMap(({ contract, spans }) => (contract ? [] : spans.map(({ id }) => id))),
  );
  return [...subjects.values()].filter(
    ({ contract, spans }) => !contract || !spans.every(({ id }) => whole.has(id)),
  );
}
