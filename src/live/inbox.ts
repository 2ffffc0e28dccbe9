import { formatNumber } from '../base/words.js';
import { type Connection, type Receiver, StreamError } from '../providers/stream.js';
import { type LiveTiming, pause } from './timing.js';

/** What has come over one connection. When it is full the connection ends, so an overflow is a gap like any other. */
export class Inbox<Item> implements Receiver<Item> {
  readonly #open = new AbortController();
  readonly #items: Item[] = [];
  #answered: ((refusal?: string) => void) | undefined;
  #arrived: (() => void) | undefined;

  constructor(private readonly timing: LiveTiming) {}

  /** Connects, waits for the server to accept that, and closes the connection when anything ends. */
  async over<Line extends Connection>(
    connect: () => Line,
    signal: AbortSignal,
    use: (connection: Line) => Promise<void>,
  ): Promise<void> {
    signal.throwIfAborted();
    const connection = connect();
    const end = (): void => this.fail(new StreamError('dropped', 'The stream was stopped.'));
    this.#open.signal.addEventListener('abort', () => connection.close());
    signal.addEventListener('abort', end, { signal: this.#open.signal });
    try {
      await this.ask();
      await use(connection);
    } finally {
      end();
    }
  }

  get isOpen(): boolean {
    return !this.#open.signal.aborted;
  }

  acknowledge(): void {
    this.#answered?.();
  }

  decline(reason: string): void {
    this.#answered?.(reason);
  }

  put(item: Item): void {
    if (this.#open.signal.aborted) return;
    if (this.#items.length < this.timing.bufferSize) {
      this.#items.push(item);
      this.#arrived?.();
    } else {
      const size = formatNumber(this.timing.bufferSize);
      this.fail(
        new StreamError('dropped', `Postgres fell ${size} messages behind. The rest will be fetched.`),
      );
    }
  }

  fail(error: StreamError): void {
    this.#open.abort(error);
    this.#answered?.();
    this.#arrived?.();
  }

  /** Makes a request, and waits for the answer. Returns why, if it is declined. */
  async ask(request?: () => void): Promise<string | undefined> {
    const { signal } = this.#open;
    signal.throwIfAborted();
    const late = (): void => this.fail(new StreamError('dropped', 'The server did not answer in time.'));
    const timer = setTimeout(late, this.timing.replyMs);
    const refusal = await new Promise<string | undefined>((resolve) => {
      this.#answered = resolve;
      request?.();
    }).finally(() => clearTimeout(timer));
    if (refusal === undefined) signal.throwIfAborted();
    return refusal;
  }

  /** The next burst, or nothing after `pollMs`. Once the connection has ended and all is taken, it throws why. */
  async take(): Promise<Item[]> {
    const { signal } = this.#open;
    const { pollMs, lullMs, gatherMs } = this.timing;
    if (this.#items.length === 0) {
      signal.throwIfAborted();
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#arrived = resolve;
        timer = setTimeout(resolve, pollMs);
      });
      this.#arrived = undefined;
      clearTimeout(timer);
    }
    const deadline = performance.now() + gatherMs;
    for (let seen = 0; seen < this.#items.length && performance.now() < deadline; ) {
      seen = this.#items.length;
      await pause(lullMs, signal);
    }
    return this.#items.splice(0);
  }
}
