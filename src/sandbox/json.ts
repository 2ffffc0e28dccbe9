const MARK = 'exact integer ';
const MARKED = new RegExp(`"${MARK}(\\d+)"`, 'g');

/** Stands for an integer that a double cannot hold, until `toJson` writes its digits. */
export function exact(integer: bigint): string {
  return MARK + integer;
}

export function toJson(body: unknown): string {
  return JSON.stringify(body).replace(MARKED, '$1');
}
