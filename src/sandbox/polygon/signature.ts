import { createHash, createHmac } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=([^/]+)\/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)$/;

/** S3's error code for a GET that is not signed with these keys, by Signature Version 4. */
export function signatureFault(
  url: URL,
  headers: IncomingHttpHeaders,
  accessKeyId: string,
  secret: string,
): string | undefined {
  const [, id, scope = '', signed = '', signature] = AUTHORIZATION.exec(headers.authorization ?? '') ?? [];
  if (!id) return 'AccessDenied';
  if (id !== accessKeyId) return 'InvalidAccessKeyId';
  const query = [...url.searchParams].map((pair) => pair.map(encodeURIComponent).join('=')).sort();
  const request = [
    'GET',
    url.pathname,
    query.join('&'),
    ...signed.split(';').map((name) => `${name}:${headers[name]}`),
    '',
    signed,
    headers['x-amz-content-sha256'],
  ].join('\n');
  const text = [
    'AWS4-HMAC-SHA256',
    headers['x-amz-date'],
    scope,
    createHash('sha256').update(request).digest('hex'),
  ];
  const expected = [...scope.split('/'), text.join('\n')].reduce(
    (key: Buffer, part) => createHmac('sha256', key).update(part).digest(),
    Buffer.from(`AWS4${secret}`),
  );
  return expected.toString('hex') === signature ? undefined : 'SignatureDoesNotMatch';
}
