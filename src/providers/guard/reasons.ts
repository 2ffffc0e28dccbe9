import { z } from 'zod';
import { messageOf } from '../../base/errors.js';

/** No provider's key is this short, and such a string could match a price by chance. */
const SHORTEST_SECRET = 8;
const LONGEST_REASON = 300;
const LONGEST_ERROR_BODY = 65_536;

/** Blanks out the secrets that a server echoed, so that no error, cursor or stored row can hold one. */
export function redact(body: Buffer<ArrayBuffer>, secrets: readonly string[]): Buffer<ArrayBuffer> {
  const echoed = secrets
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [secret, encodeURIComponent(secret), JSON.stringify(secret).slice(1, -1)])
    .filter((form, index, forms) => forms.indexOf(form) === index && body.includes(form))
    .sort((a, b) => b.length - a.length);
  if (echoed.length === 0) return body;
  return Buffer.from(echoed.reduce((text, form) => text.replaceAll(form, '[secret]'), body.toString()));
}

/** The `message`, `error` or `description` of an error envelope, however it is nested. */
function statement(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return undefined;
  const { message, error, description } = value as Record<string, unknown>;
  const text = [message, error, description].find((each) => typeof each === 'string');
  return text ?? Object.values(value).map(statement).find(Boolean);
}

/** What a body gives as its reason, on one short line. */
export function reasonIn(body: Buffer): { reason: string; stated: boolean } {
  const text = body.toString('utf8', 0, LONGEST_ERROR_BODY);
  let stated: string | undefined;
  try {
    stated = statement(JSON.parse(text));
  } catch {
    // Plain text or HTML, shown as it is.
  }
  // S3 follows its code and message with ids and signatures that help nobody.
  const markup = /<Code>[^<]*<\/Code>\s*<Message>[^<]*/.exec(text)?.[0] ?? text;
  const line = (stated ?? markup.replace(/<[^<>]*>/g, ' ')).replace(/[\s\p{Cc}]+/gu, ' ').trim();
  const reason = line.length > LONGEST_REASON ? `${line.slice(0, LONGEST_REASON)}…` : line;
  return { reason: reason || 'an empty body', stated: stated !== undefined };
}

/** The first thing wrong with a value, and where. */
export function describeIssue({ issues: [issue] }: z.ZodError): string {
  return [issue?.path.join('.'), issue?.message].filter(Boolean).join(': ');
}

/** Why a body could not be used. An SDK's own message is left out, as it may quote all of it. */
export function describeUnreadable(error: unknown, body: Buffer): string {
  const { reason, stated } = reasonIn(body);
  if (stated) return `an error with status 200: ${reason}`;
  const flaw = error instanceof z.ZodError ? describeIssue(error) : 'not the expected JSON';
  return `an unreadable reply (${flaw}): ${reason}`;
}

/** `fetch` keeps the real reason in `cause`. */
export function describeNetworkError(error: unknown): string {
  return messageOf(error instanceof Error && error.cause ? error.cause : error);
}

export function sentences(...parts: (string | undefined)[]): string {
  return parts.flatMap((part) => (part ? [/[.!?…]$/.test(part) ? part : `${part}.`] : [])).join(' ');
}
