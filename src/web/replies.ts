// The API's own schemas give these types. None of their code reaches the browser.
import type { z } from 'zod';
import type { accountReply, historyReply, ordersReply } from '../http/schemas/account.js';
import type { barsReply } from '../http/schemas/bars.js';
import type { finding, findingsReply } from '../http/schemas/findings.js';
import type { fundamentalsReply } from '../http/schemas/fundamentals.js';
import type { run } from '../http/schemas/runs.js';
import type { symbolReply, symbolsReply } from '../http/schemas/symbols.js';

export type { Standing } from '../quality/standing.js';

type AnyBars = z.output<typeof barsReply>;

export type Account = z.output<typeof accountReply>;
export type AccountHistory = z.output<typeof historyReply>;
export type DailyBar = AnyBars['bars'][number] & { date: string };
export type DailyBars = Pick<AnyBars, 'warnings'> & { bars: DailyBar[] };
export type Dossier = z.output<typeof symbolReply>;
export type Finding = z.output<typeof finding>;
export type Findings = z.output<typeof findingsReply>;
export type Fundamentals = z.output<typeof fundamentalsReply>;
export type Orders = z.output<typeof ordersReply>;
export type Run = z.output<typeof run>;
export type Symbols = z.output<typeof symbolsReply>;
