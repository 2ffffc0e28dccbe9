import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatNumber } from '../../base/words.js';
import { get, withQuery } from '../api.js';
import { UNKNOWN } from '../format.js';
import type { Symbols } from '../replies.js';
import { symbolLink } from '../route.js';
import { Badge } from '../ui/badge.js';
import { Card } from '../ui/card.js';
import { Search } from '../ui/search.js';
import { Loaded, TaskStatus } from '../ui/states.js';
import { type Column, Table } from '../ui/table.js';
import { useApi } from '../use-api.js';
import { useTask } from '../use-task.js';

const COLUMNS: Column<Symbols['symbols'][number]>[] = [
  ['Symbol', ({ id, symbol }) => <a href={symbolLink(id)}>{symbol}</a>],
  ['Name', ({ name }) => name ?? UNKNOWN, 'prose'],
  ['Exchange', ({ exchange }) => exchange ?? UNKNOWN],
  ['Status', ({ status }) => <Badge status={status} />],
  ['First bar', ({ firstBar }) => firstBar ?? UNKNOWN],
  ['Last bar', ({ lastBar }) => lastBar ?? UNKNOWN],
];

interface Props {
  readonly title: VNode;
  /** Shown while nothing is typed. Without it, the tracked symbols are. */
  readonly children?: VNode;
}

function Matches({ path, title }: { path: string; title: string }): VNode {
  const resource = useApi<Symbols>(path);
  const { data } = resource;
  return (
    <Card
      title={title}
      tools={
        data && (
          <span class="muted">
            {data.symbols.length} of {formatNumber(data.total)}
          </span>
        )
      }
    >
      <Loaded resource={resource}>
        {({ symbols }) => <Table rows={symbols} columns={COLUMNS} empty="No such symbols." />}
      </Loaded>
    </Card>
  );
}

export function SymbolFinder({ title, children }: Props): VNode {
  const [search, setSearch] = useState('');
  const task = useTask();
  const q = search.trim();
  const path = withQuery('v1/symbols', { ...(q ? { q } : { tracked: 'true' }), limit: 100 });

  function openBest(event: Event): void {
    event.preventDefault();
    task.start(async () => {
      const [best] = (await get<Symbols>(path)).symbols;
      if (!best) return;
      location.hash = symbolLink(best.id);
      setSearch('');
    });
  }

  return (
    <>
      <div class="row">
        {title}
        <form class="row push" onSubmit={openBest}>
          <TaskStatus task={task} />
          <Search name="Ticker or name" value={search} onChange={setSearch} />
        </form>
      </div>
      {q || !children ? <Matches path={path} title={q ? 'Matches' : 'Tracked'} /> : children}
    </>
  );
}
