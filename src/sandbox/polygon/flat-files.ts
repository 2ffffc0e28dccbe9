import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { gzipSync } from 'node:zlib';
import { addDays, type IsoDate, NEW_YORK, zonedTime } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type Api, Refusal, type Reply, type Request } from '../api.js';
import type { Market } from '../market/market.js';
import { US } from '../market/venue.js';
import { signatureFault } from './signature.js';

export const FLAT_FILE_KEYS = {
  POLYGON_S3_ACCESS_KEY_ID: 'sandbox-s3-key-id',
  POLYGON_S3_SECRET_ACCESS_KEY: 'sandbox-s3-secret',
};

const HEADER = 'ticker,volume,open,close,high,low,window_start,transactions';
const FOLDER = /us_stocks_sip\/(day|minute)_aggs_v1\/(\d{4})\/(\d\d)\//;
const CODES: Record<number, string> = { 403: 'AccessDenied', 404: 'NoSuchKey', 429: 'SlowDown' };

const timeframeOf = (folder: string | undefined): Timeframe => (folder === 'day' ? '1d' : '1m');
const etagOf = (file: Buffer): string => createHash('md5').update(file).digest('hex');

function errorXml(code: string, message: string): string {
  return `<?xml version="1.0"?><Error><Code>${code}</Code><Message>${message}</Message></Error>`;
}

function challenge(url: URL, headers: IncomingHttpHeaders): Reply | undefined {
  const { POLYGON_S3_ACCESS_KEY_ID: id, POLYGON_S3_SECRET_ACCESS_KEY: secret } = FLAT_FILE_KEYS;
  const code = signatureFault(url, headers, id, secret);
  // Like S3, it echoes what it was given.
  return code ? { status: 403, body: errorXml(code, headers.authorization?.split('/')[0] ?? '') } : undefined;
}

function isOut(session: IsoDate, now: number): boolean {
  return US.isSession(session) && now >= zonedTime(addDays(session, 1), '11:00', NEW_YORK);
}

/** Polygon's S3 bucket. A file is made when it is first read or listed, and then stays until it is replaced. */
export class SandboxFiles {
  readonly #files = new Map<string, Buffer>();

  readonly api: Api = {
    name: 'polygon-files',
    routes: [
      { path: /^\/flatfiles\/?$/, answer: (request) => this.#list(request) },
      {
        path: new RegExp(`^/flatfiles/${FOLDER.source}(\\2-\\3-\\d\\d)\\.csv\\.gz$`),
        answer: (request) => this.#get(request),
        headers: { 'content-type': 'application/gzip' },
        headersFor: (file) => ({ etag: `"${etagOf(file as Buffer)}"` }),
      },
    ],
    challenge,
    errorBody: (status, message) => errorXml(CODES[status] ?? 'InternalError', message),
    overQuotaMessage: 'Please reduce your request rate.',
  };

  constructor(private readonly market: Market) {}

  /** Publishes a session's file anew: from the market as it now stands, or with the given bytes. */
  replace(
    timeframe: Timeframe,
    session: IsoDate,
    file: Buffer = gzipSync(this.csv(timeframe, session)),
  ): Buffer {
    this.#files.set(timeframe + session, file);
    return file;
  }

  csv(timeframe: Timeframe, session: IsoDate): string {
    const { market } = this;
    const rows = market
      .tickers(session)
      .flatMap((ticker) =>
        (timeframe === '1d' ? market.bars(ticker, day(session)) : market.minuteBars(ticker, session)).map(
          ({ volume, open, close, high, low, time }) =>
            [ticker, volume, open, close, high, low, `${time ?? US.hours(session).midnight}000000`, 1].join(),
        ),
      );
    return `${HEADER}\n${rows.join('\n')}\n`;
  }

  #file(timeframe: Timeframe, session: IsoDate): Buffer {
    return this.#files.get(timeframe + session) ?? this.replace(timeframe, session);
  }

  #get({ captures: [folder, , , session = ''], now }: Request): Buffer {
    if (!isOut(session, now)) throw new Refusal(404, 'The specified key does not exist.');
    return this.#file(timeframeOf(folder), session);
  }

  #list({ url, now }: Request): string {
    const [prefix, folder, year, month] = FOLDER.exec(url.searchParams.get('prefix') ?? '') ?? [];
    if (!prefix) throw new Refusal(400, 'The sandbox lists one month at a time.');
    const contents = US.sessions
      .filter((session) => session.startsWith(`${year}-${month}`) && isOut(session, now))
      .map((session) => {
        const etag = etagOf(this.#file(timeframeOf(folder), session));
        return `<Contents><Key>${prefix}${session}.csv.gz</Key><ETag>&quot;${etag}&quot;</ETag></Contents>`;
      });
    return `<ListBucketResult><IsTruncated>false</IsTruncated>${contents.join('')}</ListBucketResult>`;
  }
}
