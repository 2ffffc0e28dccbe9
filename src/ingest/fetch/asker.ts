import type { DateRange } from '../../market/ranges.js';
import type { Call } from '../../providers/provider.js';
import { ProviderError } from '../../providers/provider-error.js';
import type { Fetch } from '../../store/runs/fetches.js';
import type { Answer } from '../check/validated-replies.js';
import type { IngestContext } from '../context.js';
import { addCounts, NO_COUNTS, type RunCounts } from '../contract.js';

/** Puts a batch's questions to its source, and keeps the record of them. */
export class Asker {
  tally = NO_COUNTS;

  /** @param fetches Each question is added to them. */
  constructor(
    private readonly context: Pick<IngestContext, 'now' | 'log'>,
    private readonly source: string,
    private readonly call: Call,
    private readonly fetches: Fetch[],
    /** Whether a plan that lacks one thing that the pass asks for lacks the rest too. */
    private readonly haltsOnPlan = false,
  ) {}

  note(change: Partial<RunCounts>): void {
    this.tally = addCounts(this.tally, { ...NO_COUNTS, ...change });
  }

  /** Undefined once there is no point in asking: the run is cancelled or the provider has halted. */
  async ask<Reply>(
    range: DateRange,
    ask: (call: Call) => Promise<Reply>,
  ): Promise<Answer<Reply> | undefined> {
    if (this.tally.halted || this.call.signal.aborted) return undefined;
    const requests: string[] = [];
    let askedAt: number | undefined;
    const onRequest = (request: string): void => {
      askedAt ??= this.context.now();
      requests.push(request);
    };
    let reply: Reply | ProviderError;
    try {
      reply = await ask({ ...this.call, onRequest });
    } catch (error) {
      if (this.call.signal.aborted) return undefined;
      if (!(error instanceof ProviderError)) throw error;
      reply = error;
      const { kind, message, halts } = error;
      this.context.log.warn({ provider: this.source, kind, request: requests[0] }, message);
      if (kind !== 'symbol' && kind !== 'unpublished') {
        this.note({
          trouble: message,
          halted: halts || (kind === 'plan' && this.haltsOnPlan) ? message : null,
          outage: kind === 'unavailable' || kind === 'suspended',
        });
      }
    }
    this.note({ requests: requests.length });
    const fetch =
      this.fetches.push({ request: requests[0] ?? 'not sent', httpRequests: requests.length, askedAt }) - 1;
    return { range, fetch, reply };
  }
}
