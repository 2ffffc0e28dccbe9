import type { Env } from '../base/env.js';
import { UsageError } from '../base/errors.js';

const VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;
const WHOLLY_A_VARIABLE = new RegExp(`^${VARIABLE.source}$`);
/** Anything shorter is no secret, and masking it would garble a message. */
const SHORTEST_SECRET = 6;

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

export function isUrlTemplate(template: string): boolean {
  return WHOLLY_A_VARIABLE.test(template) || isHttpUrl(template.replace(VARIABLE, '1'));
}

export function expandUrl(template: string, env: Env): string {
  const url = template.replace(VARIABLE, (_, name: string) => {
    const value = env[name]?.trim();
    if (value) return value;
    throw new UsageError(
      `Its URL needs the variable ${name}. Set that where the worker runs, and restart the worker.`,
    );
  });
  if (isHttpUrl(url)) return url;
  throw new UsageError(
    'With its variables filled in, its URL is not one that starts with https:// or http://.',
  );
}

/** Leaves only the host of a URL in a text: a secret may be in any other part. */
export function withoutSecrets(text: string, url: string): string {
  const { username, password, pathname, searchParams } = new URL(url);
  return [username, password, ...pathname.split('/'), ...searchParams.values()]
    .filter((part) => part.length >= SHORTEST_SECRET)
    .reduce(
      (masked, part) => masked.replaceAll(part, '***'),
      text.replace(/(https?:\/\/)(?:\S*@)?([^\s/?#]+)(?:\S*[^\s:,.])?/gi, '$1$2'),
    );
}
