/** JSON for a parameter. Postgres refuses a NUL and half a surrogate pair, and a provider's text may hold either. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, each: unknown) =>
    typeof each === 'string' ? each.replace(/[\0\p{Cs}]/gu, '') : each,
  );
}
