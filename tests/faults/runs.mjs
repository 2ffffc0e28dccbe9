// Starts workflows and waits for them, however often Temporal goes away meanwhile.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Client,
  Connection,
  WorkflowExecutionAlreadyStartedError,
  WorkflowFailedError,
} from '@temporalio/client';

export class Runs {
  /** Each gains a `result` or a `failure` as it ends, and `closedAt`. */
  all = [];
  #isClosed = false;

  constructor(address) {
    this.client = new Client({ connection: Connection.lazy({ address }) });
  }

  /** @param promise What the run must have done, if it reports success. */
  start(type, input, promise = {}) {
    const run = { id: `${type}-${this.all.length}`, type, input, promise, startedAt: Date.now() };
    this.all.push(run);
    run.ended = this.#see(run);
    return run;
  }

  async #see(run) {
    const { workflow } = this.client;
    const options = { workflowId: run.id, taskQueue: 'barkeep', args: [run.input] };
    await this.#persist(() =>
      workflow.start(run.type, { ...options, workflowIdReusePolicy: 'REJECT_DUPLICATE' }).catch((error) => {
        if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      }),
    );
    const outcome = await this.#persist(() =>
      workflow.result(run.id).then(
        (result) => ({ result }),
        (error) => {
          if (!(error instanceof WorkflowFailedError)) throw error;
          return { failure: error.cause?.message ?? error.message };
        },
      ),
    );
    const described = await this.#persist(() => workflow.getHandle(run.id).describe());
    return Object.assign(run, outcome, { closedAt: described?.closeTime });
  }

  async #persist(call) {
    while (!this.#isClosed) {
      try {
        return await call();
      } catch {
        await sleep(300);
      }
    }
  }

  /** Whether all of them ended in time. */
  endWithin(ms) {
    const ended = Promise.all(this.all.map((run) => run.ended)).then(() => true);
    return Promise.race([ended, sleep(ms, false, { ref: false })]);
  }

  /** Every history of the namespace, children's and continued ones' too. */
  async *histories() {
    for await (const { workflowId, runId } of this.client.workflow.list())
      yield [workflowId, await this.client.workflow.getHandle(workflowId, runId).fetchHistory()];
  }

  close() {
    this.#isClosed = true;
    return this.client.connection.close();
  }
}
