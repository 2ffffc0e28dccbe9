import { z } from 'zod';
import { type Env, parseEnv, url } from '../base/env.js';
import { oneOf } from '../base/input.js';

const FORMATS = ['json', 'slack', 'discord'] as const;
const ENCODED = 'whsec_';

export type WebhookFormat = (typeof FORMATS)[number];

export interface Webhook {
  /** A secret: Slack's and Discord's URLs are all that it takes to post. */
  readonly url: string;
  readonly key: Buffer | undefined;
  readonly format: WebhookFormat;
}

const variables = {
  BARKEEP_WEBHOOK_URL: url('https', 'http')
    .refine(
      (text) => !/^\w+:\/\/[^/?#]*@/.test(text),
      'must not hold a user or password; put a token in its path, or set BARKEEP_WEBHOOK_SECRET',
    )
    .optional(),
  BARKEEP_WEBHOOK_SECRET: z
    .string()
    .refine(
      (text) => !text.startsWith(ENCODED) || /^[A-Za-z0-9+/]{2,}={0,2}$/.test(text.slice(ENCODED.length)),
      `must go on in base64 after ${ENCODED}`,
    )
    .transform((text) =>
      text.startsWith(ENCODED) ? Buffer.from(text.slice(ENCODED.length), 'base64') : Buffer.from(text),
    )
    .optional(),
  BARKEEP_WEBHOOK_FORMAT: oneOf(FORMATS).optional(),
};

function formatFor({ hostname, pathname }: URL): WebhookFormat {
  if (/^hooks\.slack(-gov)?\.com$/.test(hostname)) return 'slack';
  if (!/(^|\.)discord(app)?\.com$/.test(hostname)) return 'json';
  // Discord takes Slack's format at this suffix.
  return pathname.endsWith('/slack') ? 'slack' : 'discord';
}

export function webhookSettings(env: Env): Webhook | undefined {
  const { BARKEEP_WEBHOOK_URL: address, ...given } = parseEnv(variables, env);
  if (!address) return undefined;
  const format = given.BARKEEP_WEBHOOK_FORMAT ?? formatFor(new URL(address));
  return { url: address, key: given.BARKEEP_WEBHOOK_SECRET, format };
}
