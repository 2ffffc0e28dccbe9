// Arrow and CSV read back as JSON spells their rows.
import { DataType, type Table, TimeUnit, type Vector } from 'apache-arrow';

export function isoNanos(nanos: bigint): string {
  const seconds = new Date(Number(nanos / 1_000_000_000n) * 1000).toISOString().slice(0, 20);
  return `${seconds}${String(nanos % 1_000_000_000n).padStart(9, '0')}Z`;
}

function cellsOf(column: Vector): unknown[] {
  const { type } = column;
  // The library's own getter gives milliseconds as a double.
  if (DataType.isTimestamp(type) && type.unit === TimeUnit.NANOSECOND) {
    const nanos: bigint[] = column.data.flatMap(({ values, length }) => [...values.subarray(0, length)]);
    return nanos.map((each, row) => (column.isValid(row) ? isoNanos(each) : null));
  }
  return [...column].map((cell) => {
    if (cell === null) return null;
    if (DataType.isTimestamp(type)) return new Date(cell).toISOString();
    if (DataType.isDate(type)) return new Date(cell).toISOString().slice(0, 10);
    return typeof cell === 'bigint' ? Number(cell) : cell;
  });
}

export function arrowRows(table: Table): Record<string, unknown>[] {
  const columns = table.schema.fields.map(
    ({ name }) => [name, cellsOf(table.getChild(name) as Vector)] as const,
  );
  return Array.from({ length: table.numRows }, (_, row) =>
    Object.fromEntries(columns.map(([name, cells]) => [name, cells[row]])),
  );
}

/** Every cell as text. */
export function csvRows(text: string): Record<string, string>[] {
  const cells = (line: string): string[] =>
    [...`,${line}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(
      ([, quoted, plain = '']) => quoted?.replaceAll('""', '"') ?? plain,
    );
  const [names = [], ...rows] = text.replace(/\n$/, '').split('\n').map(cells);
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at] ?? ''])));
}

export const asText = (rows: readonly object[]) =>
  rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, String(cell ?? '')])),
  );
