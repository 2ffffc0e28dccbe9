import { readFileSync } from 'node:fs';
import type { TLSConfig } from '@temporalio/client';
import { z } from 'zod';
import { type Env, flag, parseEnv, url } from '../base/env.js';
import { messageOf, UsageError } from '../base/errors.js';

export interface TemporalSettings {
  /** Unset where Barkeep runs the server itself. */
  readonly address: string | undefined;
  readonly namespace: string;
  readonly ui: string | undefined;
  readonly apiKey: string | undefined;
  readonly tls: TLSConfig | false;
}

const text = z.string().optional();

const variables = {
  TEMPORAL_ADDRESS: z
    .string()
    .regex(/^[^/\s]+$/, 'must be host:port, with no scheme')
    .optional(),
  TEMPORAL_NAMESPACE: z.string().default('default'),
  TEMPORAL_API_KEY: text,
  TEMPORAL_TLS: flag.optional(),
  TEMPORAL_TLS_SERVER_NAME: text,
  TEMPORAL_UI_URL: url('https', 'http').optional(),
};

/** Temporal's standard variables. They only apply to a server that `TEMPORAL_ADDRESS` names. */
export function temporalSettings(env: Env): TemporalSettings {
  const given = parseEnv(variables, env);
  const {
    TEMPORAL_ADDRESS: address,
    TEMPORAL_API_KEY: apiKey,
    TEMPORAL_TLS_SERVER_NAME: serverNameOverride,
  } = given;
  if (!address) return { address, namespace: 'default', ui: undefined, apiKey: undefined, tls: false };

  const [crt, key, serverRootCACertificate] = ['CLIENT_CERT', 'CLIENT_KEY', 'SERVER_CA_CERT'].map((name) =>
    pem(env, `TEMPORAL_TLS_${name}`),
  );
  if (!crt !== !key)
    throw new UsageError(
      'Set both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH, or neither.',
    );
  const secure =
    given.TEMPORAL_TLS ?? Boolean(apiKey ?? crt ?? serverRootCACertificate ?? serverNameOverride);
  return {
    address,
    namespace: given.TEMPORAL_NAMESPACE,
    ui: given.TEMPORAL_UI_URL?.replace(/\/$/, ''),
    apiKey,
    tls: secure && {
      serverNameOverride,
      serverRootCACertificate,
      clientCertPair: crt && key && { crt, key },
    },
  };
}

function pem(env: Env, name: string): Buffer | undefined {
  const data = env[`${name}_DATA`];
  const path = env[`${name}_PATH`];
  if (data || !path) return data ? Buffer.from(data) : undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`${name}_PATH names a file that cannot be read: ${messageOf(error)}`);
  }
}
