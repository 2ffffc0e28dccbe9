import type { TickKind } from '../../market/dataset.js';
import { type IsoDate, monthOf } from '../../market/dates.js';
import type { Call } from '../provider.js';
import type { TickFileQuery, TickFiles, TickSink } from '../tick-source.js';
import type { Bucket, Listed } from './bucket.js';
import { streamedLines } from './file-lines.js';
import { TickFileReader } from './tick-file-rows.js';

function folderOf(kind: TickKind, month: string): string {
  return `us_stocks_sip/${kind}_v1/${month.replace('-', '/')}/`;
}

/** Polygon's flat files of trades and quotes. One is gigabytes, so it is read as it arrives. */
export class PolygonTickFiles implements TickFiles {
  constructor(private readonly bucket: Bucket) {}

  read(query: TickFileQuery, into: TickSink, call: Call): Promise<string> {
    const { kind, session } = query;
    return this.bucket.stream(`${folderOf(kind, monthOf(session))}${session}.csv.gz`, call, async (body) => {
      into.clear();
      const reader = new TickFileReader(query, into);
      for await (const lines of streamedLines(body)) {
        reader.take(lines);
        into.pause();
      }
      reader.finish();
    });
  }

  list(kind: TickKind, month: string, call: Call): Promise<Map<IsoDate, Listed>> {
    return this.bucket.sessions(folderOf(kind, month), call);
  }
}
