import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { WorkflowHandle } from '@temporalio/client';
import { historyToJSON } from '@temporalio/common/proto-utils';

const FOLDER = new URL('../workflows/histories/', import.meta.url);

/**
 * Fetches a run's history. With SAVE_RELEASE=<version> it is also kept, for every later version to replay.
 * A history that has been saved is never replaced.
 */
export async function saveHistory(name: string, handle: Pick<WorkflowHandle, 'fetchHistory'>) {
  const history = await handle.fetchHistory();
  const file = new URL(`${process.env.SAVE_RELEASE}-${name}.json.gz`, FOLDER);
  if (process.env.SAVE_RELEASE && !existsSync(file)) {
    // Identities and paths name the machine that ran the test.
    const json = historyToJSON(history)
      .replace(/"identity": "[^"]*"/g, '"identity": ""')
      .replace(/"\d+@[^"]*"/g, '"worker"')
      .replace(/(?<="data": ")[^"]+/g, (data) => {
        const text = Buffer.from(data, 'base64').toString('latin1');
        return Buffer.from(
          text.replace(new RegExp(`${tmpdir()}/[\\w-]+`, 'g'), '/exports'),
          'latin1',
        ).toString('base64');
      });
    writeFileSync(file, gzipSync(json));
  }
  return history;
}

/** Each under its own workflow id, from which the ids of its children were made. */
export function savedHistories() {
  return readdirSync(FOLDER).map((file) => {
    const history = JSON.parse(gunzipSync(readFileSync(new URL(file, FOLDER))).toString());
    return {
      workflowId: history.events[0].workflowExecutionStartedEventAttributes.workflowId ?? file,
      history,
    };
  });
}
