import { type StreamFault, streamKey } from '../alerts/keys.js';
import { messageOf } from '../base/errors.js';
import type { TickKind } from '../market/dataset.js';
import { StreamError } from '../providers/stream.js';
import { appendEvents, type NewEvent, type Severity } from '../store/alerts/events.js';
import type { StreamStatus } from '../store/live/lease.js';
import type { LiveContext } from './context.js';

/** One silence may be a quiet stock. */
const SILENCES_TO_WORRY = 2;

/** Keeps a stream's status, and turns its changes into log lines, events and troubles. */
export class Reporter {
  status: StreamStatus;
  #downSince: number | undefined;
  #silences = 0;
  readonly #declined = new Map<TickKind, string>();
  /** Whether each trouble is open. One that an earlier holder may have left is absent. */
  readonly #troubles = new Map<StreamFault, boolean>();

  constructor(
    private readonly context: LiveContext,
    private readonly name: string,
    source: string | null,
  ) {
    this.status = { source, state: 'connecting', reason: null };
  }

  connected(): void {
    this.context.log.info({ stream: this.name, source: this.status.source }, 'The stream is connected');
    if (this.#silences < SILENCES_TO_WORRY) this.#setStreaming();
    else this.#set('silent', this.status.reason);
  }

  /** The connection has proved itself. One that only ever connects and drops again is still down. */
  async works(): Promise<void> {
    this.#downSince = undefined;
    await this.clear('refused', 'is accepted');
    await this.clear('down', 'is up');
  }

  /** Data has come, or none is due. */
  async heard(): Promise<void> {
    this.#silences = 0;
    this.#setStreaming();
    await this.clear('silent', 'is not silent');
  }

  /** Says why the plan declines a kind of tick, or that it does not. The rest of the stream goes on. */
  async declined(kind: TickKind, reason: string | undefined): Promise<void> {
    if (reason === undefined) {
      this.#declined.delete(kind);
      return this.clear(kind, `is not refused ${kind}`);
    }
    const predicate = `is refused ${kind}. ${reason}`;
    if (!this.#declined.has(kind)) this.context.log.error({ stream: this.name }, `The stream ${predicate}`);
    this.#declined.set(kind, `connected, but ${predicate}`);
    await this.raise(kind, predicate, 'critical');
  }

  async ended(error: unknown): Promise<void> {
    const reason = messageOf(error);
    const kind = error instanceof StreamError ? error.kind : 'dropped';
    this.context.log[kind === 'refused' ? 'error' : 'warn']({ stream: this.name }, reason);
    this.#set('down', reason);
    this.#downSince ??= performance.now();
    if (kind === 'refused') await this.raise('refused', `is refused. ${reason}`, 'critical');
    else if (kind === 'silent') {
      if (++this.#silences >= SILENCES_TO_WORRY) await this.raise('silent', `is silent. ${reason}`);
    } else if (performance.now() - this.#downSince >= this.context.timing.graceMs) {
      await this.raise('down', `is down. ${reason}`);
    }
  }

  /** Nothing else would end the troubles of a stream that is switched off. A successor raises those that last. */
  async stopped(): Promise<void> {
    for (const [fault, isOpen] of this.#troubles) if (isOpen) await this.clear(fault, 'has been stopped');
  }

  raise(fault: StreamFault, predicate: string, severity: Severity = 'warning'): Promise<void> {
    return this.#tell(fault, predicate, { state: 'began', severity });
  }

  clear(fault: StreamFault, predicate: string): Promise<void> {
    return this.#tell(fault, `${predicate}.`, { state: 'ended' });
  }

  #setStreaming(): void {
    this.#set('streaming', [...this.#declined.values()].join(' ') || null);
  }

  #set(state: StreamStatus['state'], reason: string | null): void {
    this.status = { ...this.status, state, reason };
  }

  async #tell(
    fault: StreamFault,
    predicate: string,
    change: Pick<NonNullable<NewEvent['trouble']>, 'state' | 'severity'>,
  ): Promise<void> {
    const { name, context } = this;
    const isOpen = change.state === 'began';
    if (this.#troubles.get(fault) === isOpen) return;
    try {
      await appendEvents(context.database.db, [
        {
          type: isOpen ? `stream.${fault}` : 'stream.ok',
          message: `The ${name} stream ${predicate}`,
          data: { stream: name },
          trouble: { key: streamKey(name, fault), topic: 'streams', ...change },
        },
      ]);
      this.#troubles.set(fault, isOpen);
    } catch (error) {
      context.log.warn({ stream: name, reason: messageOf(error) }, 'Could not record an event');
    }
  }
}
