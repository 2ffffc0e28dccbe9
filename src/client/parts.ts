import { BarkeepError } from './transport.js';

/** A reply whose rows are under one key. */
export type Long<Key extends string> = Record<Key, unknown[]>;

/** Some rows, in order. The last part has none, and has the rest of the reply. */
export type Part<Reply extends Long<Key>, Key extends string> = Readonly<Pick<Reply, Key>> & {
  readonly notes?: Omit<Reply, Key>;
};

const CUT_SHORT = 'The reply was cut short. Ask again.';

async function* linesOf({ body }: Response): AsyncGenerator<string[]> {
  let rest = '';
  try {
    for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const lines = (rest + text).split('\n');
      rest = lines.pop() ?? '';
      yield lines;
    }
  } catch (error) {
    // What fetch throws when a connection breaks. An abort is the caller's own.
    if (!(error instanceof TypeError)) throw error;
  }
}

/** The server puts what precedes the rows on the first line, each row on its own, and what follows them on the last. */
export async function* partsOf<Reply extends Long<Key>, Key extends string>(
  response: Response,
  key: Key,
): AsyncGenerator<Part<Reply, Key>> {
  let head: string | undefined;
  for await (const lines of linesOf(response)) {
    head ??= lines.shift();
    const tail = lines.at(-1)?.startsWith(']') ? lines.pop() : undefined;
    if (lines.length > 0) yield JSON.parse(`{"${key}":[${lines.join('').replace(/,$/, '')}]}`);
    if (!tail) continue;
    if (!tail.endsWith('}')) throw new BarkeepError(500, JSON.parse(`${head}${tail}}`).error);
    const { [key]: rows, ...notes } = JSON.parse(head + tail);
    return yield { [key]: rows, notes } as Part<Reply, Key>;
  }
  throw new BarkeepError(500, CUT_SHORT);
}

export async function joined<Reply extends Long<Key>, Key extends string>(
  stream: AsyncIterable<Part<Reply, Key>>,
  key: Key,
): Promise<Reply> {
  const parts: Part<Reply, Key>[] = [];
  for await (const part of stream) parts.push(part);
  return { ...parts.at(-1)?.notes, [key]: parts.flatMap((part) => part[key]) } as Reply;
}
