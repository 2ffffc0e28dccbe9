import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyReply } from 'fastify';
import { ConflictError, NotFoundError, UnavailableError, UsageError } from '../base/errors.js';

export const PROBLEM_TYPE = 'application/problem+json';

/** For an error whose own message is not meant for the caller. */
export const FAILED = 'The request failed. See /health and the log.';

export interface Refusal {
  readonly status: number;
  readonly detail: string;
}

export function problemText({ status, detail }: Refusal): string {
  return JSON.stringify({ title: STATUS_CODES[status], status, detail });
}

export function sendProblem(reply: FastifyReply, refusal: Refusal): FastifyReply {
  if (refusal.status === 401) reply.header('www-authenticate', 'Bearer');
  return reply.status(refusal.status).type(PROBLEM_TYPE).send(problemText(refusal));
}

/** Undefined for an error whose message is not meant for the caller. */
export function refusalFor(error: Error & Pick<FastifyError, 'statusCode'>): Refusal | undefined {
  const { message: detail, statusCode = 500 } = error;
  if (error instanceof NotFoundError) return { status: 404, detail };
  if (error instanceof ConflictError) return { status: 409, detail };
  if (error instanceof UsageError) return { status: 400, detail };
  if (error instanceof UnavailableError) return { status: 503, detail };
  if (statusCode === 415) return { status: 415, detail: 'Send JSON, as "Content-Type: application/json".' };
  return statusCode < 500 ? { status: statusCode, detail } : undefined;
}
