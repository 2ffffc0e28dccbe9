import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useTheme } from '../theme.js';
import { type Cell, nextTrouble } from './cells.js';
import { AXIS_HEIGHT, cellAt, draw, ROW_HEIGHT, type View } from './draw.js';

interface Props extends Pick<View, 'rows' | 'sessions' | 'selected'> {
  onSelect(cell: Cell): void;
  onActivate(): void;
}

const MOVES: Record<string, readonly [rows: number, columns: number]> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-25, 0],
  PageDown: [25, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
};

function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

export function HeatMap({ rows, sessions, selected, onSelect, onActivate }: Props): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  const [scrollTop, setScrollTop] = useState(0);
  const view = { rows, sessions, selected, scrollTop, ...size };
  useTheme();

  useLayoutEffect(() => {
    const element = frame.current;
    if (!element) return;
    const observer = new ResizeObserver(() =>
      setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    if (canvas.current) draw(canvas.current, view);
  });
  useLayoutEffect(() => {
    if (!frame.current || !selected) return;
    const y = selected.row * ROW_HEIGHT;
    frame.current.scrollTop = clamp(
      frame.current.scrollTop,
      y + ROW_HEIGHT + AXIS_HEIGHT - frame.current.clientHeight,
      y,
    );
  }, [selected?.row]);

  function select({ row, column }: Cell): void {
    onSelect({ row: clamp(row, 0, rows.length - 1), column: clamp(column, 0, sessions.length - 1) });
  }

  function press(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const move = MOVES[event.key];
    const from = selected ?? { row: 0, column: sessions.length - 1 };
    if (move) select(selected ? { row: from.row + move[0], column: from.column + move[1] } : from);
    else if (event.key === 'n') select(nextTrouble(rows, selected) ?? from);
    else if (event.key === 'Enter') onActivate();
    else return;
    event.preventDefault();
  }

  return (
    <div
      ref={frame}
      class="heat-map"
      role="application"
      aria-label="Coverage by symbol and session. Arrow keys move, N finds the next gap, and Enter fills it."
      // biome-ignore lint/a11y/noNoninteractiveTabindex: a canvas has no cells that could take the focus
      tabIndex={0}
      onKeyDown={press}
      onScroll={(event) => setScrollTop(event.currentTarget.scrollTop)}
    >
      <div style={{ height: `${AXIS_HEIGHT + rows.length * ROW_HEIGHT}px`, minHeight: '100%' }}>
        <canvas
          ref={canvas}
          style={{ height: `${size.height}px` }}
          onPointerDown={({ offsetX, offsetY }) => select(cellAt(view, offsetX, offsetY))}
        />
      </div>
    </div>
  );
}
