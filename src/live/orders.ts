import { messageOf } from '../base/errors.js';
import type { OrderStream } from '../providers/stream.js';
import type { LiveContext } from './context.js';
import { Inbox } from './inbox.js';
import { type Duty, reconnecting } from './keep.js';
import { ORDERS } from './settings.js';

interface OrderRecords {
  record(update: unknown): Promise<unknown>;
  /** Has the orders read over REST. The socket does not replay what it has missed. */
  catchUp(): Promise<unknown>;
}

/** Streams the account's trade updates into its order records. */
export function orderDuty(context: LiveContext, stream: OrderStream, records: OrderRecords): Duty {
  function catchUp(): void {
    records
      .catchUp()
      .catch((error) => context.log.warn({ reason: messageOf(error) }, 'Could not start orderMonitor'));
  }

  return {
    name: ORDERS,
    source: null,
    work: (reporter, signal) =>
      reconnecting(context, reporter, signal, () => {
        const inbox = new Inbox<unknown>(context.timing);
        return inbox.over(
          () => stream.connect(inbox),
          signal,
          async () => {
            reporter.connected();
            catchUp();
            for (;;) {
              for (const update of await inbox.take()) {
                signal.throwIfAborted();
                await records.record(update);
              }
              if (inbox.isOpen) await reporter.works();
            }
          },
        );
      }),
  };
}
