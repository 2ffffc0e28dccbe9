import type { VNode } from 'preact';
import { duration } from '../../base/words.js';
import { ago, label, UNKNOWN, utc } from '../format.js';
import type { Run } from '../replies.js';
import { describeRun, statusOf } from '../runs.js';
import { Badge } from '../ui/badge.js';
import { Card } from '../ui/card.js';
import { Loaded } from '../ui/states.js';
import { type Column, Table } from '../ui/table.js';
import { useApi } from '../use-api.js';

function Outcome({ run }: { run: Run }): VNode {
  return (
    <>
      {run.progress && (
        <progress value={run.progress.done} max={run.progress.total || 1} aria-label="Progress" />
      )}
      {describeRun(run)}
    </>
  );
}

const COLUMNS: Column<Run>[] = [
  ['Workflow', ({ type }) => label(type)],
  ['Status', (run) => <Badge status={statusOf(run)} />],
  ['Progress or result', (run) => <Outcome run={run} />, 'prose'],
  ['Started', ({ started }) => <span title={utc(started)}>{ago(started)}</span>],
  [
    'Took',
    ({ started, finished }) =>
      finished ? duration((Date.parse(finished) - Date.parse(started)) / 1000) : UNKNOWN,
    'number',
  ],
  [
    'Details',
    ({ url }) =>
      url ? (
        <a href={url} target="_blank" rel="noreferrer">
          Temporal UI
        </a>
      ) : (
        UNKNOWN
      ),
  ],
];

export function Runs(): VNode {
  const resource = useApi<{ runs: Run[] }>('v1/runs?limit=10', 3000);
  return (
    <Card title="Workflows">
      <Loaded resource={resource}>
        {({ runs }) => <Table rows={runs} columns={COLUMNS} empty="Nothing has run yet." />}
      </Loaded>
    </Card>
  );
}
