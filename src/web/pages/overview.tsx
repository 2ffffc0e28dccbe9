import type { VNode } from 'preact';
import type { Health } from '../../runtime/health.js';
import type { Json } from '../api.js';
import { Runs } from '../overview/runs.js';
import { Services } from '../overview/services.js';
import { Summary } from '../overview/summary.js';
import type { DataHealth } from '../replies.js';
import { Loaded } from '../ui/states.js';
import { type Resource, useApi } from '../use-api.js';

export function OverviewPage({ health }: { health: Resource<Json<Health>> }): VNode {
  const standing = useApi<DataHealth>('v1/coverage/summary', 10_000);
  return (
    <Loaded resource={health}>
      {(report) => (
        <>
          <Loaded resource={standing}>{(data) => <Summary health={report} standing={data} />}</Loaded>
          <Services {...report} />
          <Runs />
        </>
      )}
    </Loaded>
  );
}
