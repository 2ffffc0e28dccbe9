import type { VNode } from 'preact';
import { formatNumber } from '../../base/words.js';
import type { Revision, SourceComparison } from '../../store/bars/versions.js';
import type { Json } from '../api.js';
import { percent, quantity, UNKNOWN, utc } from '../format.js';
import { Card } from '../ui/card.js';
import { Loaded } from '../ui/states.js';
import { Table } from '../ui/table.js';
import { useApi } from '../use-api.js';

const FIELDS = ['open', 'high', 'low', 'close', 'volume'] as const;
const REVISIONS_SHOWN = 200;

function describeChange({ before, after }: Json<Revision>): string {
  if (!after) return 'Withdrawn';
  return FIELDS.filter((field) => before[field] !== after[field])
    .map((field) => `${field} ${quantity(before[field])} → ${quantity(after[field])}`)
    .join(', ');
}

export function Sources({ path }: { path: string }): VNode {
  const resource = useApi<{ sources: SourceComparison[] }>(`${path}/sources`);
  return (
    <Card
      title="Sources compared"
      tools={<span class="muted">Closes as traded, against the source in use</span>}
    >
      <Loaded resource={resource}>
        {({ sources }) => (
          <Table
            rows={sources}
            empty="No source has a bar."
            columns={[
              ['Source', ({ source }) => source],
              ['Last bar', ({ lastBar }) => lastBar],
              ['Bars', ({ bars }) => formatNumber(bars), 'number'],
              ['In use', ({ used }) => formatNumber(used), 'number'],
              ['Compared', ({ compared }) => formatNumber(compared), 'number'],
              ['Differs by up to', ({ largestDifference }) => percent(largestDifference), 'number'],
              ['On', ({ largestOn }) => largestOn ?? UNKNOWN],
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

export function Revisions({ path }: { path: string }): VNode {
  const resource = useApi<{ revisions: Json<Revision>[] }>(`${path}/revisions?limit=${REVISIONS_SHOWN}`);
  return (
    <Card title="Revisions" tools={<span class="muted">The latest {REVISIONS_SHOWN}</span>}>
      <Loaded resource={resource}>
        {({ revisions }) => (
          <Table
            rows={revisions}
            empty="No bar has changed since it was first stored."
            columns={[
              ['Session', ({ date }) => date],
              ['Source', ({ source }) => source],
              ['Change', describeChange, 'prose'],
              ['Seen', ({ replacedAt }) => utc(replacedAt)],
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}
