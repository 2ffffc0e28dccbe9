import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatNumber } from '../../base/words.js';
import type { Severity } from '../../market/finding.js';
import { withQuery } from '../api.js';
import type { Finding, Findings } from '../replies.js';
import { Card } from '../ui/card.js';
import { Empty, Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';
import { FindingItem } from './finding.js';

const PAGE = 25;
const TITLES: Record<Severity, string> = {
  critical: 'Very likely wrong',
  warning: 'May be wrong',
  info: 'Worth knowing',
};

export function FindingGroup({ severity, status }: Pick<Finding, 'severity' | 'status'>): VNode {
  const [offset, setOffset] = useState(0);
  const resource = useApi<Findings>(
    withQuery('v1/findings', { severity, status, limit: PAGE, offset }),
    15_000,
  );
  const { total = 0, next = null } = resource.data ?? {};
  const pager = (total > PAGE || offset > 0) && (
    <>
      <span class="muted">
        From {formatNumber(offset + 1)} of {formatNumber(total)}
      </span>
      <button type="button" disabled={offset === 0} onClick={() => setOffset(offset - PAGE)}>
        Previous
      </button>
      <button type="button" disabled={next === null} onClick={() => setOffset(offset + PAGE)}>
        Next
      </button>
    </>
  );
  return (
    <Card title={TITLES[severity]} tools={pager}>
      <Loaded resource={resource}>
        {({ findings }) =>
          findings.length === 0 ? (
            <Empty>
              No {offset > 0 && 'more '}
              {status} findings.
            </Empty>
          ) : (
            <div>
              {findings.map((finding) => (
                <FindingItem key={finding.id} finding={finding} onChange={resource.reload} />
              ))}
            </div>
          )
        }
      </Loaded>
    </Card>
  );
}
