import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { download, withQuery } from '../api.js';
import type { DailyBars, Findings, SymbolDetails } from '../replies.js';
import { Card } from '../ui/card.js';
import { Choice } from '../ui/choice.js';
import { Empty, Loaded, TaskStatus } from '../ui/states.js';
import { useApi } from '../use-api.js';
import { useTask } from '../use-task.js';
import { Candles } from './candles.js';

const ADJUSTMENTS = [
  ['raw', 'As traded'],
  ['split', 'Split-adjusted'],
  ['all', 'With dividends'],
] as const;

export function Prices({ details: { id, symbol, actions, coverage } }: { details: SymbolDetails }): VNode {
  const [adjust, setAdjust] = useState('split');
  const [source, setSource] = useState('');
  const path = (format: string): string => withQuery(`v1/bars/id:${id}`, { adjust, source, format });
  const prices = useApi<DailyBars>(path('json'));
  const findings = useApi<Findings>(withQuery('v1/findings', { symbol: `id:${id}`, status: 'open' }));
  const task = useTask();
  const sources = coverage.filter(({ dataset, firstBar }) => dataset === '1d' && firstBar);
  const tools = (
    <>
      <TaskStatus task={task} />
      <select aria-label="Source" value={source} onChange={(event) => setSource(event.currentTarget.value)}>
        <option value="">Best source</option>
        {sources.map((each) => (
          <option key={each.source}>{each.source}</option>
        ))}
      </select>
      <Choice name="Adjustment" options={ADJUSTMENTS} value={adjust} onChange={setAdjust} />
      <button
        type="button"
        disabled={task.busy}
        onClick={() => task.start(() => download(path('csv'), `${symbol}-${adjust}.csv`))}
      >
        Download CSV
      </button>
    </>
  );
  return (
    <Card title="Daily bars" tools={tools}>
      {findings.error && <p class="toned bad padded">Findings are not marked. {findings.error.message}</p>}
      <Loaded resource={prices}>
        {({ bars, warnings }) => (
          <>
            {warnings.map((warning) => (
              <p key={warning} class="toned warn padded">
                {warning}
              </p>
            ))}
            {bars.length > 0 ? (
              <Candles bars={bars} actions={actions} findings={findings.data?.findings} />
            ) : (
              <Empty>No bars are stored. Fetch them with: barkeep backfill {symbol}</Empty>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
