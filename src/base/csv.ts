export type Cell = string | number | boolean | null | undefined;

/** An exact negative amount, and a trade's conditions as the tapes write them: `@,F,T`. */
const HARMLESS = /^(-\d+(\.\d+)?|@(,[\w ])*)$/;

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  // A spreadsheet would run text that starts like a formula.
  const text = /^[=+\-@\t\r]/.test(cell) && !HARMLESS.test(cell) ? `'${cell}` : cell;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(csvCell).join(',')}\n`;
}
