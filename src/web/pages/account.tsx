import type { VNode } from 'preact';
import { Equity } from '../account/equity.js';
import { Holdings, Result } from '../account/holdings.js';
import { ago, money, percent, utc } from '../format.js';
import type { Account } from '../replies.js';
import { Badge } from '../ui/badge.js';
import { Facts } from '../ui/facts.js';
import { Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';

export function AccountPage(): VNode {
  const resource = useApi<Account>('v1/account', 15_000);
  const { data } = resource;
  return (
    <>
      <div class="row">
        <h1>Account</h1>
        {data && <Badge status={data.simulated ? 'simulated' : data.environment} />}
        {data && (
          <span class="muted push" title={utc(data.asOf)}>
            {data.account} · {data.currency} · read {ago(data.asOf)}
          </span>
        )}
      </div>
      <Loaded resource={resource}>
        {(account) => (
          <>
            {account.alerts.map(({ severity, message }) => (
              <p key={message} class="card padded">
                <Badge status={severity} /> {message}
              </p>
            ))}
            <Facts
              headline
              items={[
                ['Equity', money(account.equity)],
                ["Day's result", <Result amount={account.dayResult} />],
                ['Drawdown', percent(account.drawdown)],
                ['Cash', money(account.cash)],
                ['Buying power', money(account.buyingPower)],
              ]}
            />
            <Equity />
            <Holdings {...account} />
          </>
        )}
      </Loaded>
    </>
  );
}
