import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { byPeriod, headlinesFirst, type Line } from '../../fundamentals/layout.js';
import { PERIODS, STATEMENTS, type Statement } from '../../market/company.js';
import { withQuery } from '../api.js';
import { figure, label, UNKNOWN } from '../format.js';
import type { Fundamentals } from '../replies.js';
import { Card } from '../ui/card.js';
import { Choice } from '../ui/choice.js';
import { Loaded } from '../ui/states.js';
import { type Column, Table } from '../ui/table.js';
import { useApi } from '../use-api.js';

const PERIODS_SHOWN = 5;
const SECTIONS = STATEMENTS.map((name) => [name, label(name.replace('-', ' '))] as const);
const LENGTHS = PERIODS.map((name) => [name, label(name)] as const);

function Figures({ rows }: { rows: readonly Line[] }): VNode {
  const { ends, lines } = byPeriod(headlinesFirst(rows), PERIODS_SHOWN);
  const columns: Column<Line>[] = [
    ['Item', ({ item }) => label(String(item))],
    ['Currency', ({ currency }) => currency ?? UNKNOWN],
    ...ends.map((end): Column<Line> => [end, (line) => figure(line[end]), 'number']),
  ];
  return <Table rows={lines} columns={columns} empty="No such statement is stored." />;
}

export function Statements({ path }: { path: string }): VNode {
  const [section, setSection] = useState<Statement>('income');
  const [period, setPeriod] = useState('annual');
  const resource = useApi<Fundamentals>(withQuery(`${path}/fundamentals`, { section, period }));
  const tools = (
    <>
      <Choice name="Statement" options={SECTIONS} value={section} onChange={setSection} />
      <Choice name="Period" options={LENGTHS} value={period} onChange={setPeriod} />
    </>
  );
  return (
    <Card title="Financial statements" tools={tools}>
      <Loaded resource={resource}>{({ sections }) => <Figures rows={sections[section] ?? []} />}</Loaded>
    </Card>
  );
}
