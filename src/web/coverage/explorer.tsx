import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { count } from '../../base/words.js';
import { describeRange } from '../../market/ranges.js';
import type { CoverageRow } from '../../quality/coverage-map.js';
import { symbolLink } from '../route.js';
import { fetchAndCheck, runToEnd } from '../runs.js';
import { TaskStatus } from '../ui/states.js';
import type { Task } from '../use-task.js';
import { type Cell, isGap, nextTrouble, STATE_NAMES, spanAt } from './cells.js';
import { HeatMap } from './heat-map.js';

interface Props {
  readonly rows: readonly CoverageRow[];
  readonly sessions: readonly string[];
  readonly task: Task;
}

/** The heat map, and under it the selected span and what can be done about it. */
export function Explorer({ rows, sessions, task }: Props): VNode {
  // By id, so that the selection follows a symbol that a fill has moved down the order.
  const [chosen, setChosen] = useState<{ id?: number; column: number }>();
  const index = rows.findIndex(({ id }) => id === chosen?.id);
  const selected = chosen && index >= 0 ? { row: index, column: chosen.column } : nextTrouble(rows);
  const row = selected && rows[selected.row];
  const span = row && spanAt(row, selected.column);
  const range = span && { from: sessions[span.first] ?? '', to: sessions[span.last] ?? '' };
  const select = (cell: Cell): void => setChosen({ id: rows[cell.row]?.id, column: cell.column });

  function fill(): void {
    if (!span || !range || span.state === 'fetched' || task.busy) return;
    select(selected);
    const input = { symbols: [`id:${row.id}`], ...range };
    task.start((tell) => (isGap(span) ? runToEnd('backfill', input, tell) : fetchAndCheck(input, tell)));
  }

  return (
    <>
      <HeatMap rows={rows} sessions={sessions} selected={selected} onSelect={select} onActivate={fill} />
      <div class="selection row padded">
        <p aria-live="polite">
          {row ? (
            <>
              <a href={symbolLink(row.id)}>
                <b>{row.symbol}</b>
              </a>{' '}
              <span class="muted">{row.name}</span> · {sessions[selected.column]} ·{' '}
              {span && range
                ? `${STATE_NAMES[span.state]}: ${describeRange(range)}, ${count(span.last - span.first + 1, 'session')}`
                : 'Outside its history'}
              {span?.state === 'failed' && <span class="toned bad"> {row.error}</span>}
            </>
          ) : (
            <span class="muted">Click a cell, or move with the arrow keys.</span>
          )}
        </p>
        {span && span.state !== 'fetched' && (
          <button type="button" class="primary" disabled={task.busy} onClick={fill}>
            {isGap(span) ? 'Fill this gap' : 'Fetch again'}
          </button>
        )}
        <span class="push">
          <TaskStatus task={task} />
        </span>
      </div>
    </>
  );
}
