import { BarkeepError, type ClientOptions, send } from './transport.js';

const RECONNECT_MS = 1000;

export interface Following {
  /** The id of the last message that was handled. By default, only what is new. */
  readonly after?: string;
  /** Ends the loop. */
  readonly signal?: AbortSignal;
}

export interface Received<Data> {
  readonly id: string;
  readonly data: Data;
}

async function* framesOf({ body }: Response): AsyncGenerator<{ event: string; id: string; data: string }> {
  let rest = '';
  for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    const frames = (rest + text).split('\n\n');
    rest = frames.pop() ?? '';
    for (const frame of frames) {
      const [, event, id, data] = /^event: (\w+)\nid: (\S+)\ndata: (.*)$/s.exec(frame) ?? [];
      if (event && id && data) yield { event, id, data };
    }
  }
}

/** Once it has connected, it outlasts a restart of the server, and goes on where it was. */
export async function* follow<Data>(
  options: ClientOptions,
  path: string,
  query: object,
  { after, signal }: Following,
): AsyncGenerator<Received<Data>> {
  let last = after;
  let hasConnected = false;
  while (!signal?.aborted) {
    try {
      const response = await send(options, path, { query: { ...query, after: last }, signal });
      hasConnected = true;
      for await (const { event, id, data } of framesOf(response)) {
        last = id;
        if (event === 'message') yield { id, data: JSON.parse(data) };
        else if (!JSON.parse(data).complete)
          throw new BarkeepError(
            410,
            `Messages after ${id} are no longer kept. Follow after "0" for all that are.`,
          );
      }
    } catch (error) {
      if (signal?.aborted) return;
      if (!hasConnected || (error instanceof BarkeepError && error.status < 500)) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}
