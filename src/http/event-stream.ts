import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UnavailableError } from '../base/errors.js';
import type { Feed, Message } from '../query/feed.js';
import type { App } from '../runtime/app.js';
import { Content } from './route.js';

export const EVENT_STREAM = 'text/event-stream';
export const MAX_STREAMS = 100;
const POLL_MS = 250;
/** Under the idle timeout of the usual proxies. */
const HEARTBEAT_MS = 15_000;

let open = 0;

function frame({ event, id, data }: Message): string {
  return `event: ${event}\nid: ${id}\ndata: ${JSON.stringify(data)}\n\n`;
}

async function* frames({ log }: App, feed: Feed, closed: AbortSignal): AsyncGenerator<string> {
  yield frame(feed.opening);
  try {
    for (let quietMs = 0; !closed.aborted; ) {
      const messages = await feed.next();
      if (messages.length > 0 || quietMs >= HEARTBEAT_MS) {
        yield messages.map(frame).join('') || ':\n\n';
        quietMs = 0;
      } else {
        await sleep(POLL_MS);
        quietMs += POLL_MS;
      }
    }
  } catch (error) {
    // The status has been sent. Ending makes the client resume from its last id.
    if (!closed.aborted) log.warn({ reason: messageOf(error) }, 'An event stream ended early');
  }
}

/** Server-sent events. A page is read only once the client has taken the last, so a slow one just falls behind. */
export function eventStream(app: App, feed: Feed, onClose: (listener: () => void) => void): Content {
  if (open >= MAX_STREAMS)
    throw new UnavailableError(`${MAX_STREAMS} event streams are open. Close one, or add a server.`);
  const closed = new AbortController();
  open++;
  onClose(() => {
    open--;
    closed.abort();
  });
  return new Content(EVENT_STREAM, frames(app, feed, closed.signal), { 'x-accel-buffering': 'no' });
}
