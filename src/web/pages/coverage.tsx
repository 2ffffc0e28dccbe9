import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { count, formatNumber } from '../../base/words.js';
import type { CoverageMap } from '../../quality/coverage-map.js';
import { withQuery } from '../api.js';
import { STATE_NAMES } from '../coverage/cells.js';
import { Explorer } from '../coverage/explorer.js';
import { Choice } from '../ui/choice.js';
import { Search } from '../ui/search.js';
import { Empty, Loaded } from '../ui/states.js';
import { useApi } from '../use-api.js';
import { useTask } from '../use-task.js';

const PERIODS = [
  [63, '3M'],
  [252, '1Y'],
  [504, '2Y'],
  [1260, '5Y'],
] as const;
const SCOPES = [
  ['tracked', 'Tracked'],
  ['all', 'All stored'],
] as const;

function headline({ totals: { symbols, withGaps, missing } }: CoverageMap): string {
  return withGaps === 0
    ? `No gaps in ${count(symbols, 'symbol')}`
    : `${count(missing, 'session')} missing in ${formatNumber(withGaps)} of ${count(symbols, 'symbol')}`;
}

export function CoveragePage(): VNode {
  const [sessions, setSessions] = useState(252);
  const [scope, setScope] = useState('tracked');
  const [search, setSearch] = useState('');
  const coverage = useApi<CoverageMap>(withQuery('v1/coverage', { sessions, scope }), 30_000);
  const task = useTask(coverage.reload);
  const rows = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return (coverage.data?.symbols ?? []).filter(({ symbol, name }) =>
      `${symbol} ${name ?? ''}`.toLowerCase().includes(wanted),
    );
  }, [coverage.data, search]);

  return (
    <>
      <div class="row">
        <h1>{coverage.data?.totals.symbols && !coverage.error ? headline(coverage.data) : 'Coverage'}</h1>
        <div class="row push">
          <Search name="Filter symbols" value={search} onChange={setSearch} />
          <Choice name="Symbols" options={SCOPES} value={scope} onChange={setScope} />
          <Choice name="Period" options={PERIODS} value={sessions} onChange={setSessions} />
        </div>
      </div>
      <section class="card">
        <header class="row muted">
          {Object.entries(STATE_NAMES).map(([state, name]) => (
            <span key={state}>
              <span class="swatch" style={{ background: `var(--${state})` }} />
              {name}
            </span>
          ))}
          <span class="push">Daily bars, worst first. N finds the next gap, and Enter fills it.</span>
        </header>
        <Loaded resource={coverage}>
          {(map) =>
            rows.length > 0 ? (
              <Explorer rows={rows} sessions={map.sessions} task={task} />
            ) : (
              <Empty>
                {search ? 'No symbol matches.' : 'No symbols yet. Track one with: barkeep symbols add AAPL'}
              </Empty>
            )
          }
        </Loaded>
      </section>
    </>
  );
}
