const TOKEN_KEY = 'barkeep-token';

/** Fired on `window` when the API asks for a token. */
export const UNAUTHORIZED = 'barkeep-unauthorized';

/** A server's type as it arrives in JSON. */
export type Json<Value> = Value extends Date
  ? string
  : Value extends object
    ? { [Key in keyof Value]: Json<Value[Key]> }
    : Value;

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 when nothing answered. */
    readonly status: number,
  ) {
    super(message);
  }
}

export function storedToken(): string | null {
  return sessionStorage.getItem(TOKEN_KEY);
}

export function storeToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** Paths are relative, so that a proxy may serve Barkeep under a prefix. */
async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const token = storedToken();
  const headers = { ...init.headers, ...(token && { authorization: `Bearer ${token}` }) };
  const reply = await fetch(path, { ...init, headers }).catch(() => {
    throw new ApiError('Barkeep does not answer. Is it running?', 0);
  });
  // A failing /health is still a report.
  if (reply.ok || (path === 'health' && reply.status === 503)) return reply;
  if (reply.status === 401) dispatchEvent(new Event(UNAUTHORIZED));
  const problem: { detail?: string } = await reply.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `The request failed with status ${reply.status}.`, reply.status);
}

export function withQuery(path: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function get<Reply>(path: string, signal?: AbortSignal): Promise<Reply> {
  return (await request(path, { signal })).json();
}

export async function post<Reply>(path: string, body: object): Promise<Reply> {
  // randomUUID is missing from pages that come over plain HTTP from another machine.
  const key = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const headers = { 'content-type': 'application/json', 'idempotency-key': key };
  return (await request(path, { method: 'POST', headers, body: JSON.stringify(body) })).json();
}

/** A plain link could not carry the token. */
export async function download(path: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await request(path)).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
