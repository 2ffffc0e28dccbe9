import type { CoverageRow, Span } from '../../quality/coverage-map.js';

export interface Cell {
  readonly row: number;
  readonly column: number;
}

export const STATE_NAMES: Record<Span['state'], string> = {
  fetched: 'Fetched',
  missing: 'Not fetched',
  failed: 'Fetch failed',
  flagged: 'Open finding',
  empty: 'No bar at the source',
};

export function spanAt({ spans }: CoverageRow, column: number): Span | undefined {
  return spans.find(({ first, last }) => first <= column && column <= last);
}

export function isGap({ state }: Span): boolean {
  return state === 'missing' || state === 'failed';
}

/** The next span that needs attention after `from`, in reading order and round again. */
export function nextTrouble(
  rows: readonly CoverageRow[],
  from: Cell = { row: 0, column: -1 },
): Cell | undefined {
  const cells = rows.flatMap(({ spans }, row) =>
    spans
      .filter((span) => isGap(span) || span.state === 'flagged')
      .map(({ first }) => ({ row, column: first })),
  );
  return (
    cells.find(({ row, column }) => row > from.row || (row === from.row && column > from.column)) ?? cells[0]
  );
}
