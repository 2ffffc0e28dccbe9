import { z } from 'zod';
import { type Env, parseEnv } from '../../base/env.js';
import { UsageError } from '../../base/errors.js';
import { apiKey, baseUrl } from '../setup.js';

export interface BucketSettings {
  readonly endpoint: string;
  readonly bucket: string;
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
}

const VARIABLES = {
  POLYGON_S3_ACCESS_KEY_ID: apiKey.optional(),
  POLYGON_S3_SECRET_ACCESS_KEY: apiKey.optional(),
  POLYGON_S3_ENDPOINT: baseUrl.default('https://files.massive.com'),
  POLYGON_S3_BUCKET: z
    .string()
    .regex(/^[a-z0-9][a-z0-9.-]+$/, 'must be the name of a bucket, such as flatfiles')
    .default('flatfiles'),
};

/** Undefined if the environment leaves flat files off. */
export function bucketSettings(env: Env): BucketSettings | undefined {
  const set = parseEnv(VARIABLES, env);
  const { POLYGON_S3_ACCESS_KEY_ID: accessKeyId, POLYGON_S3_SECRET_ACCESS_KEY: secretAccessKey } = set;
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (!accessKeyId || !secretAccessKey) {
    throw new UsageError('Set both POLYGON_S3_ACCESS_KEY_ID and POLYGON_S3_SECRET_ACCESS_KEY, or neither.');
  }
  return { endpoint: set.POLYGON_S3_ENDPOINT, bucket: set.POLYGON_S3_BUCKET, accessKeyId, secretAccessKey };
}
