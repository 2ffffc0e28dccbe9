import type { VNode } from 'preact';
import { formatNumber } from '../../base/words.js';
import type { Health, ProviderCheck } from '../../runtime/health.js';
import type { Json } from '../api.js';
import { ago, label, UNKNOWN, utc } from '../format.js';
import { Badge } from '../ui/badge.js';
import { Card } from '../ui/card.js';
import { Table } from '../ui/table.js';

function Quota({ used, perMinute, pausedUntil }: Json<ProviderCheck['quota']>): VNode {
  if (pausedUntil) return <span class="toned warn">Paused until {utc(pausedUntil)}</span>;
  return (
    <>
      <progress value={used ?? 0} max={perMinute} aria-label="Quota used" />
      {used === null ? UNKNOWN : formatNumber(used)} / {formatNumber(perMinute)}
    </>
  );
}

export function Services({ checks, streams, providers }: Json<Health>): VNode {
  return (
    <div class="columns">
      <Card title="Health">
        <Table
          rows={Object.entries({ ...checks, ...streams })}
          columns={[
            ['Check', ([name]) => label(name)],
            ['Status', ([, { status }]) => <Badge status={status} />],
            ['Reason', ([, { reason }]) => reason, 'prose'],
          ]}
        />
      </Card>
      <Card title="Providers">
        <Table
          rows={Object.entries(providers)}
          empty="No provider is known."
          columns={[
            ['Provider', ([name]) => label(name)],
            ['Breaker', ([, { breaker }]) => <Badge status={breaker} />],
            ['Requests a minute', ([, { quota }]) => <Quota {...quota} />],
            [
              'Last contact',
              ([, { lastContact, reason }]) => (
                <>
                  {lastContact && ago(lastContact)}
                  <p class="muted">{reason}</p>
                </>
              ),
              'prose',
            ],
          ]}
        />
      </Card>
    </div>
  );
}
