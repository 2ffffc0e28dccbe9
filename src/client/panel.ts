import { BarkeepError } from './transport.js';
import type { Panel, PanelBar } from './types.js';

/** Some bars, in order. The last part has none, and has the rest of the reply. */
export interface PanelPart {
  readonly bars: PanelBar[];
  readonly notes?: Omit<Panel, 'bars'>;
}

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

/** The server puts what precedes the bars on the first line, each bar on its own, and what follows them on the last. */
export async function* partsOf(response: Response): AsyncGenerator<PanelPart> {
  let head: string | undefined;
  for await (const lines of linesOf(response)) {
    head ??= lines.shift();
    const tail = lines.at(-1)?.startsWith(']') ? lines.pop() : undefined;
    if (lines.length > 0) yield { bars: JSON.parse(`[${lines.join('').replace(/,$/, '')}]`) };
    if (!tail) continue;
    if (!tail.endsWith('}')) throw new BarkeepError(500, JSON.parse(`${head}${tail}}`).error);
    const { bars, ...notes } = JSON.parse(head + tail);
    return yield { bars, notes };
  }
  throw new BarkeepError(500, CUT_SHORT);
}
