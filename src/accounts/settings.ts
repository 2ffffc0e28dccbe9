import { z } from 'zod';
import { type Env, flag, parseEnv, wholeNumber } from '../base/env.js';
import type { Decimal, Login } from '../market/account.js';
import type { ProviderSetup } from '../providers/setup.js';

const share = z.string().regex(/^(0|1|1\.0+|0?\.\d+)$/, 'must be a share from 0 to 1, such as 0.05');

const VARIABLES = {
  ENABLE_REALTIME_TRADING: flag.default(true),
  REALTIME_TRADING_SOURCE: z
    .string()
    .toLowerCase()
    .pipe(z.literal('alpaca', 'must be alpaca, the only broker that Barkeep reads'))
    .default('alpaca'),
  ALPACA_UPDATE_INTERVAL: wholeNumber(1, 86_400).default(60),
  ACCOUNT_MAX_DAILY_LOSS: share.default('0.03'),
  ACCOUNT_MAX_DRAWDOWN: share.default('0.1'),
  ACCOUNT_WARN_AT: share.default('0.8'),
  ACCOUNT_MIN_BUYING_POWER: share.default('0.05'),
  ACCOUNT_MAX_POSITION: share.default('0.25'),
  ACCOUNT_SNAPSHOT_DAYS: wholeNumber(0, 36_500).default(30),
};

/** Shares of equity, but for `warnAt`, which is a share of a limit. 0 switches one off. */
export type Limits = Readonly<
  Record<'dailyLoss' | 'drawdown' | 'warnAt' | 'buyingPower' | 'position', Decimal>
>;

export interface AccountSettings {
  readonly source: string;
  /** Undefined without keys. */
  readonly login: Login | undefined;
  /** Whether the monitors run on a schedule. */
  readonly isMonitored: boolean;
  /** Seconds. */
  readonly interval: number;
  readonly limits: Limits;
  /** For how long every snapshot is kept, and not just each day's last. 0 is for ever. */
  readonly snapshotDays: number;
}

export function accountSettings(env: Env, providers: readonly ProviderSetup[]): AccountSettings {
  const given = parseEnv(VARIABLES, env);
  const login = providers.find(({ name }) => name === given.REALTIME_TRADING_SOURCE)?.login;
  return {
    source: given.REALTIME_TRADING_SOURCE,
    login,
    isMonitored: given.ENABLE_REALTIME_TRADING && login !== undefined,
    interval: given.ALPACA_UPDATE_INTERVAL,
    snapshotDays: given.ACCOUNT_SNAPSHOT_DAYS,
    limits: {
      dailyLoss: given.ACCOUNT_MAX_DAILY_LOSS,
      drawdown: given.ACCOUNT_MAX_DRAWDOWN,
      warnAt: given.ACCOUNT_WARN_AT,
      buyingPower: given.ACCOUNT_MIN_BUYING_POWER,
      position: given.ACCOUNT_MAX_POSITION,
    },
  };
}
