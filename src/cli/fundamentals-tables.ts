import { formatNumber } from '../base/words.js';
import { byPeriod, headlinesFirst, isHeadline } from '../fundamentals/layout.js';
import { isStatement, type SectionRows } from '../fundamentals/query.js';
import { type Cell, printable, type Row, table } from './output.js';

const PERIODS_SHOWN = 4;
const NUMBER_WIDTH = 7;
const RATINGS_IN_OVERVIEW = 5;

/** In characters, so that no table is wider than 100. Longer text goes on in the next line. */
const WIDTHS: Readonly<Record<string, number>> = {
  item: 38,
  value: 56,
  name: 24,
  title: 34,
  holder: 36,
  firm: 24,
};

const LARGE = new Intl.NumberFormat('en-US', {
  notation: 'compact',
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
});
const SMALL = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 6 });

function shown(cell: Cell, name: string): string {
  if (typeof cell !== 'number') return printable(String(cell ?? ''));
  if (/year$|^yearBorn$/i.test(name)) return String(cell);
  if (Math.abs(cell) >= 1e6) return LARGE.format(cell);
  return Number.isInteger(cell) ? formatNumber(cell) : SMALL.format(cell);
}

/** Breaks between words, those of a camelCase name included, and indents what follows. */
function wrap(text: string, width = 16): string[] {
  const line = new RegExp(`.{1,${width}}$|.{1,${width}}(?= )|.{1,${width}}(?=[A-Z])|.{${width}}`, 'gu');
  return (text.match(line) ?? []).map((each, index) => (index > 0 ? '  ' : '') + each.trim());
}

function wrappedTable(rows: readonly Row[], columns: readonly string[]): string {
  const numeric = new Set(columns.filter((column) => rows.some((row) => typeof row[column] === 'number')));
  const headings = columns.map((column) => (numeric.has(column) ? column.padStart(NUMBER_WIDTH) : column));
  const lines = rows.flatMap((row) => {
    const cells = columns.map((column) => {
      const text = shown(row[column], column);
      return numeric.has(column)
        ? [text.padStart(Math.max(column.length, NUMBER_WIDTH))]
        : wrap(text, WIDTHS[column]);
    });
    const height = Math.max(...cells.map(({ length }) => length));
    return Array.from({ length: height }, (_, line) =>
      Object.fromEntries(headings.map((heading, index) => [heading, cells[index]?.[line]])),
    );
  });
  return table(lines, headings);
}

function statementTable(rows: readonly Row[]): string {
  const { ends, lines } = byPeriod(rows, PERIODS_SHOWN);
  return wrappedTable(lines, ['item', 'currency', ...ends]);
}

function sectionTable({ section, columns, rows }: SectionRows, isOverview: boolean): string {
  if (section === 'ratings') {
    const listed = isOverview ? rows.slice(0, RATINGS_IN_OVERVIEW) : rows;
    const dated = listed.map((row) => ({ ...row, date: String(row.time).slice(0, 10) }));
    return wrappedTable(dated, ['date', 'firm', 'action', 'fromGrade', 'toGrade']);
  }
  if (!columns.includes('item'))
    return wrappedTable(
      rows,
      columns.filter((column) => column !== 'firstSeen'),
    );

  const ranked = headlinesFirst(isOverview ? rows.filter(isHeadline) : rows);
  if (isStatement(section)) return statementTable(ranked);
  const items = ranked.map(({ item, value, currency }) => ({
    item,
    value: `${shown(value, String(item))} ${currency ?? ''}`,
  }));
  return wrappedTable(items, ['item', 'value']);
}

/** One section in full, or the headlines of several. Statements must be of one period. */
export function describeSections(symbol: string, sections: readonly SectionRows[]): string {
  return sections
    .flatMap((each) => {
      const body = sectionTable(each, sections.length > 1);
      const period = isStatement(each.section) ? `, ${each.rows[0]?.period}` : '';
      return body ? [`${symbol}: ${each.section}${period}\n${body}`] : [];
    })
    .join('\n');
}
