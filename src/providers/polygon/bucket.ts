import { AwsV4Signer } from 'aws4fetch';
import { messageOf } from '../../base/errors.js';
import { type IsoDate, MINUTE_MS } from '../../market/dates.js';
import { Failure } from '../guard/faults.js';
import type { Consume, Reply } from '../guard/http.js';
import type { Dialect, Guard, Rejection, Verdict } from '../guard/index.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import type { BucketSettings } from './bucket-settings.js';

const TITLE = "Polygon's file server";
/** Polygon states no limit for files. This only stops a runaway. */
const REQUESTS_PER_MINUTE = 1200;
const DOWNLOAD_TIMEOUT_MS = 10 * MINUTE_MS;

function judge({ status, reason }: Rejection): Verdict | undefined {
  if (status === 401 || /InvalidAccessKeyId|SignatureDoesNotMatch/.test(reason)) {
    return { kind: 'credentials', fix: 'Check POLYGON_S3_ACCESS_KEY_ID and POLYGON_S3_SECRET_ACCESS_KEY' };
  }
  if (/RequestTimeTooSkewed/.test(reason)) return { kind: 'credentials', fix: "Set this machine's clock" };
  if (/NoSuchBucket/.test(reason)) return { kind: 'credentials', fix: 'Check POLYGON_S3_BUCKET' };
  if (status === 404) return { kind: 'unpublished', fix: 'The file may not be out yet' };
  if (status !== 403) return undefined;
  return {
    kind: 'plan',
    fix: "The file is outside your plan or not out yet, or an agreement in Polygon's dashboard is unsigned",
  };
}

/** The text of an element. S3's listings have no attributes on these, and nest none in itself. */
function element(xml: string, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</${name}>`).exec(xml)?.[1];
}

/** A header and a listing quote the same ETag differently. */
function bare(etag: string): string {
  return etag.replace(/^W\/|"|&quot;|&#34;|&#x22;/g, '');
}

function unusable(key: string, flaw: string): Failure {
  return new Failure(`${TITLE} sent an unusable ${key}: ${flaw}.`);
}

function etagOf(key: string, { headers }: Reply): string {
  const etag = bare(headers.get('etag') ?? '');
  if (!etag) throw unusable(key, 'it came without an ETag');
  return etag;
}

export interface Listed {
  readonly etag: string;
  readonly bytes: number;
}

/** An S3 bucket behind a guard. The signature travels in a header, never in the URL. */
export class Bucket {
  readonly #settings: BucketSettings;
  readonly #guard: Guard;
  readonly #dialect: Dialect;

  constructor(settings: BucketSettings, guard: Guard) {
    this.#settings = settings;
    this.#guard = guard.beside('files', REQUESTS_PER_MINUTE, DOWNLOAD_TIMEOUT_MS);
    const secrets = [settings.accessKeyId, settings.secretAccessKey];
    this.#dialect = { title: TITLE, addressVariables: 'POLYGON_S3_ENDPOINT', secrets, judge };
  }

  /** @param read Fails with what is wrong with a body, which is then fetched again. */
  object<Content>(
    key: string,
    call: Call,
    read: (body: Buffer) => Promise<Content>,
  ): Promise<{ content: Content; etag: string }> {
    return this.#get(`/${key}`, call, async (reply) => {
      const content = await read(reply.body).catch((error: unknown) => {
        throw unusable(key, messageOf(error));
      });
      return { content, etag: etagOf(key, reply) };
    });
  }

  /** Like `object`, for a file that is too large to hold. Returns its ETag. */
  stream(key: string, call: Call, read: Consume): Promise<string> {
    const consume: Consume = (body) =>
      read(body).catch((error: unknown) => {
        // A full disk, say, is no fault of the file's.
        const isOurs = error instanceof ProviderError || (error instanceof Error && 'syscall' in error);
        throw isOurs || error instanceof Failure || call.signal.aborted
          ? error
          : unusable(key, messageOf(error));
      });
    return this.#get(`/${key}`, call, async (reply) => etagOf(key, reply), consume);
  }

  /** The files of a month's folder. */
  sessions(prefix: string, call: Call): Promise<Map<IsoDate, Listed>> {
    return this.#get(`?list-type=2&prefix=${encodeURIComponent(prefix)}`, call, async ({ body }) => {
      const xml = body.toString();
      if (!xml.includes('</ListBucketResult>') || element(xml, 'IsTruncated') === 'true') {
        throw new Failure(`${TITLE} sent no complete listing of ${prefix}. Check POLYGON_S3_ENDPOINT.`);
      }
      const files = new Map<IsoDate, Listed>();
      for (const entry of xml.split('<Contents>').slice(1)) {
        const session = /\/(\d{4}-\d\d-\d\d)\.csv\.gz$/.exec(element(entry, 'Key') ?? '')?.[1];
        const etag = bare(element(entry, 'ETag') ?? '');
        if (session && etag) files.set(session, { etag, bytes: Number(element(entry, 'Size')) });
      }
      return files;
    });
  }

  #get<T>(path: string, call: Call, read: (reply: Reply) => Promise<T>, consume?: Consume): Promise<T> {
    const { endpoint, bucket, ...keys } = this.#settings;
    return this.#guard.run(this.#dialect, call, async (_, download) => {
      const request = { url: `${endpoint}/${bucket}${path}`, service: 's3', region: 'us-east-1' };
      const { url, headers } = await new AwsV4Signer({ ...request, ...keys }).sign();
      return read(await download(url, { headers, consume }));
    });
  }
}
