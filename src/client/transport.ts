export interface ClientOptions {
  /** By default, `http://127.0.0.1:8420`. */
  readonly url?: string;
  /** The server's `BARKEEP_API_TOKEN`. */
  readonly token?: string;
}

export interface Call {
  readonly method?: 'POST';
  readonly query?: object;
  readonly body?: object;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

/** A refusal or a failure. Its message is the server's, which names the cause and the fix. */
export class BarkeepError extends Error {
  override readonly name = 'BarkeepError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export async function send(
  { url = 'http://127.0.0.1:8420', token }: ClientOptions,
  path: string,
  { method, query = {}, body, headers, signal }: Call = {},
): Promise<Response> {
  const target = new URL(`${url.replace(/\/$/, '')}/v1${path}`);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined)
      target.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
  }
  const response = await fetch(target, {
    method,
    signal,
    body: body && JSON.stringify(body),
    headers: {
      ...headers,
      ...(body && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
    },
  });
  if (response.ok) return response;
  const problem = (await response.json().catch(() => ({}))) as { detail?: string };
  throw new BarkeepError(response.status, problem.detail ?? `${target.origin} answered ${response.status}.`);
}
