import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { FINDING_STATUSES, type FindingStatus, SEVERITIES } from '../../market/finding.js';
import { label } from '../format.js';
import { FindingGroup } from '../quality/group.js';
import { runToEnd } from '../runs.js';
import { Choice } from '../ui/choice.js';
import { TaskStatus } from '../ui/states.js';
import { useTask } from '../use-task.js';

const STATUSES = FINDING_STATUSES.map((status) => [status, label(status)] as const);

export function QualityPage(): VNode {
  const [status, setStatus] = useState<FindingStatus>('open');
  const [checks, setChecks] = useState(0);
  const task = useTask(() => setChecks(checks + 1));
  return (
    <>
      <div class="row">
        <h1>Quality</h1>
        <div class="row push">
          <TaskStatus task={task} />
          <button
            type="button"
            disabled={task.busy}
            onClick={() => task.start((tell) => runToEnd('qualityCheck', {}, tell))}
          >
            Check now
          </button>
          <Choice name="Status" options={STATUSES} value={status} onChange={setStatus} />
        </div>
      </div>
      {SEVERITIES.toReversed().map((severity) => (
        <FindingGroup key={`${severity} ${status} ${checks}`} severity={severity} status={status} />
      ))}
    </>
  );
}
