import { messageOf } from '../base/errors.js';
import type { LiveContext } from '../live/context.js';
import { pause, TIMING } from '../live/timing.js';
import { configuredStreams, wantedStreams } from '../spec/streams.js';
import type { App } from './app.js';
import type { LiveOptions } from './live.js';

/** Starts and stops streams as the spec changes, until the app closes. Those that the environment asks for run regardless. */
export function followSpecStreams(app: App, options: LiveOptions = {}): void {
  const { config, database, log } = app;
  const closing = new AbortController();
  const held = new Map<string, () => Promise<void>>();
  let context: LiveContext | undefined;

  async function hold(name: string, signal: AbortSignal): Promise<void> {
    const [{ dutyNamed, liveContext }, { keep }] = await Promise.all([
      import('./live.js'),
      import('../live/keep.js'),
    ]);
    context ??= await liveContext(app, options);
    await keep(context, await dutyNamed(app, context, name, 'The spec lists'), signal);
  }

  async function match(wanted: readonly string[]): Promise<void> {
    for (const [name, release] of held) {
      if (wanted.includes(name)) continue;
      held.delete(name);
      await release();
    }
    for (const name of wanted) {
      if (held.has(name) || configuredStreams(config).includes(name)) continue;
      const stopping = new AbortController();
      const running = hold(name, stopping.signal).catch((error) =>
        log.error({ stream: name }, messageOf(error)),
      );
      held.set(name, () => {
        stopping.abort();
        return running;
      });
    }
  }

  async function follow(): Promise<void> {
    while (!closing.signal.aborted) {
      // While Postgres is away, the streams stay as they are.
      await wantedStreams(database.db, config).then(match, () => undefined);
      await pause(options.timing?.pollMs ?? TIMING.pollMs, closing.signal);
    }
    await match([]);
  }

  const following = follow();
  app.onClose(() => {
    closing.abort();
    return following;
  });
}
