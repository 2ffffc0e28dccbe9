import type { CoverageRow } from '../../quality/coverage-map.js';
import { colour } from '../theme.js';
import { type Cell, STATE_NAMES } from './cells.js';

export const ROW_HEIGHT = 16;
export const AXIS_HEIGHT = 24;
const LEFT = 96;
const RIGHT = 72;
const LABEL_SPACING = 64;
/** One session in five years is narrower than a pixel, and must still show. */
const NARROWEST = 2;

export interface View {
  readonly rows: readonly CoverageRow[];
  readonly sessions: readonly string[];
  readonly width: number;
  readonly height: number;
  readonly scrollTop: number;
  readonly selected: Cell | undefined;
}

function columnWidth({ width, sessions }: View): number {
  return (width - LEFT - RIGHT) / sessions.length;
}

function left(view: View, column: number): number {
  return Math.round(LEFT + column * columnWidth(view));
}

function top({ scrollTop }: View, row: number): number {
  return AXIS_HEIGHT + row * ROW_HEIGHT - scrollTop;
}

export function cellAt(view: View, x: number, y: number): Cell {
  return {
    row: Math.floor((y - top(view, 0)) / ROW_HEIGHT),
    column: Math.floor((x - LEFT) / columnWidth(view)),
  };
}

function drawRows(pen: CanvasRenderingContext2D, view: View): void {
  const colours = Object.fromEntries(
    ['text', 'muted', ...Object.keys(STATE_NAMES)].map((name) => [name, colour(name)]),
  );
  const use = (name: string): void => {
    pen.fillStyle = colours[name] ?? '';
  };
  const first = Math.floor(view.scrollTop / ROW_HEIGHT);
  view.rows
    .slice(first, first + view.height / ROW_HEIGHT + 1)
    .forEach(({ symbol, spans, missing }, offset) => {
      const y = top(view, first + offset);
      use(missing > 0 ? 'text' : 'muted');
      pen.fillText(symbol, 14, y + 12, LEFT - 20);
      if (missing > 0) pen.fillText(String(missing), view.width - RIGHT + 10, y + 12);
      // From the right, so that a narrow span is widened over its neighbour and not hidden by it.
      for (const { state, first: from, last: to } of spans.toReversed()) {
        use(state);
        pen.fillRect(
          left(view, from),
          y + 1,
          Math.max(NARROWEST, left(view, to + 1) - left(view, from)),
          ROW_HEIGHT - 2,
        );
      }
    });
}

function drawAxis(pen: CanvasRenderingContext2D, view: View): void {
  pen.clearRect(0, 0, view.width, AXIS_HEIGHT);
  pen.fillStyle = colour('muted');
  pen.fillText('Missing', view.width - RIGHT + 10, 16);
  let free = 0;
  view.sessions.forEach((session, column) => {
    const [month, x] = [session.slice(0, 7), left(view, column)];
    if ((view.sessions[column - 1] ?? month).startsWith(month) || x < free || x > view.width - RIGHT - 48)
      return;
    pen.fillRect(x, 7, 1, AXIS_HEIGHT - 7);
    pen.fillText(month, x + 4, 16);
    free = x + LABEL_SPACING;
  });
}

/** Draws only the rows in view, so its cost does not grow with the market. */
export function draw(canvas: HTMLCanvasElement, view: View): void {
  canvas.width = view.width * devicePixelRatio;
  canvas.height = view.height * devicePixelRatio;
  const pen = canvas.getContext('2d');
  if (!pen) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  drawRows(pen, view);
  if (view.selected) {
    const y = top(view, view.selected.row);
    pen.strokeStyle = colour('text');
    pen.strokeRect(8.5, y + 0.5, view.width - 17, ROW_HEIGHT - 1);
    pen.lineWidth = 2;
    pen.strokeRect(left(view, view.selected.column), y, Math.max(NARROWEST, columnWidth(view)), ROW_HEIGHT);
  }
  drawAxis(pen, view);
}
