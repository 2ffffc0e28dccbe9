import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { gzipSync } from 'node:zlib';
import { addDays, type IsoDate, NEW_YORK, zonedTime } from '../../market/dates.js';
import { type Api, Refusal, type Reply, type Request } from '../api.js';
import type { Market } from '../market/market.js';
import { US } from '../market/venue.js';
import { FILE_SETS, type FileSetName } from './file-sets.js';
import { signatureFault } from './signature.js';

export const FLAT_FILE_KEYS = {
  POLYGON_S3_ACCESS_KEY_ID: 'sandbox-s3-key-id',
  POLYGON_S3_SECRET_ACCESS_KEY: 'sandbox-s3-secret',
};

const FOLDER = new RegExp(
  `(${Object.values(FILE_SETS)
    .map(({ folder }) => folder)
    .join('|')})/(\\d{4})/(\\d\\d)/`,
);
/** For the listing of a large file that has not been made yet. */
const GUESSED_BYTES_A_TICKER = 75_000;
const CODES: Record<number, string> = { 403: 'AccessDenied', 404: 'NoSuchKey', 429: 'SlowDown' };

const etagOf = (file: Buffer | string): string => createHash('md5').update(file).digest('hex');

function setIn(folder: string | undefined): FileSetName {
  return (Object.keys(FILE_SETS) as FileSetName[]).find((set) => FILE_SETS[set].folder === folder) ?? '1d';
}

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

/** Polygon's S3 bucket. A file is made when it is first needed, and then stays until it is replaced. */
export class SandboxFiles {
  readonly #files = new Map<string, Buffer>();
  readonly #etags = new WeakMap<Buffer, string>();

  readonly api: Api = {
    name: 'polygon-files',
    routes: [
      { path: /^\/flatfiles\/?$/, answer: (request) => this.#list(request) },
      {
        path: new RegExp(`^/flatfiles/${FOLDER.source}(\\2-\\3-\\d\\d)\\.csv\\.gz$`),
        answer: (request) => this.#get(request),
        headers: { 'content-type': 'application/gzip' },
        headersFor: (file) => ({ etag: `"${this.#etags.get(file as Buffer)}"` }),
      },
    ],
    challenge,
    errorBody: (status, message) => errorXml(CODES[status] ?? 'InternalError', message),
    overQuotaMessage: 'Please reduce your request rate.',
  };

  /** The sets that a plan may lack are the large ones, and hold only `fewTickers` if there are any. */
  constructor(
    private readonly market: Market,
    private readonly fewTickers?: readonly string[],
  ) {}

  /** Publishes a session's file anew: from the market as it now stands, or with the given bytes. */
  replace(set: FileSetName, session: IsoDate, file: Buffer = gzipSync(this.csv(set, session))): Buffer {
    this.#files.set(set + session, file);
    this.#etags.set(file, etagOf(file));
    return file;
  }

  csv(set: FileSetName, session: IsoDate): string {
    const { header, lines, product } = FILE_SETS[set];
    const tickers = (product === 'options' ? this.market.options : this.market)
      .tickers(session)
      .filter((ticker) => !product || (this.fewTickers?.includes(ticker) ?? true));
    return `${[header].concat(lines(this.market, tickers, session)).join('\n')}\n`;
  }

  #file(set: FileSetName, session: IsoDate): Buffer {
    const kept = this.#files.get(set + session);
    if (kept) return kept;
    const file = this.replace(set, session);
    if (FILE_SETS[set].product) this.#etags.set(file, multipartEtag(set, session));
    return file;
  }

  #entry(set: FileSetName, session: IsoDate): { etag: string | undefined; size: number } {
    if (FILE_SETS[set].product && !this.#files.has(set + session)) {
      const tickers = this.fewTickers ?? this.market.tickers(session);
      return { etag: multipartEtag(set, session), size: tickers.length * GUESSED_BYTES_A_TICKER };
    }
    const file = this.#file(set, session);
    return { etag: this.#etags.get(file), size: file.length };
  }

  #get({ captures: [folder, , , session = ''], now, plans }: Request): Buffer {
    const set = setIn(folder);
    const { product } = FILE_SETS[set];
    if (product && !plans.includes('polygon', product)) throw new Refusal(403, 'Forbidden');
    if (!isOut(session, now)) throw new Refusal(404, 'The specified key does not exist.');
    return this.#file(set, session);
  }

  /** A set outside the plan is listed all the same. */
  #list({ url, now }: Request): string {
    const [prefix, folder, year, month] = FOLDER.exec(url.searchParams.get('prefix') ?? '') ?? [];
    if (!prefix) throw new Refusal(400, 'The sandbox lists one month at a time.');
    const contents = US.sessions
      .filter((session) => session.startsWith(`${year}-${month}`) && isOut(session, now))
      .map((session) => {
        const { etag, size } = this.#entry(setIn(folder), session);
        return `<Contents><Key>${prefix}${session}.csv.gz</Key><ETag>&quot;${etag}&quot;</ETag><Size>${size}</Size></Contents>`;
      });
    return `<ListBucketResult><IsTruncated>false</IsTruncated>${contents.join('')}</ListBucketResult>`;
  }
}

/** A large file is uploaded in parts, and its ETag is no checksum. So it can be listed before it is made. */
function multipartEtag(set: FileSetName, session: IsoDate): string {
  return `${etagOf(set + session)}-12`;
}
