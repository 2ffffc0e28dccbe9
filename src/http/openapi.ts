import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { PROBLEM_TYPE } from './problems.js';
import { type Operation, type Route, route } from './route.js';
import { problem } from './schemas/common.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const ANY_ROUTE = [400, 401, 403, 414, 431, 500];
const ANY_POST = [413, 415];

function jsonSchema(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

function parameters(place: string, schema: z.ZodType | undefined): object[] {
  const { properties = {}, required = [] } = schema ? jsonSchema(schema) : {};
  return Object.entries(properties).map(([name, property]) => ({
    name,
    description: typeof property === 'object' ? property.description : undefined,
    in: place,
    required: place === 'path' || required.includes(name),
    schema: property,
  }));
}

function describe(operation: Operation): object {
  const { id, method, summary, body, reply, produces = [], status = 200, problems = [] } = operation;
  const json = (schema: z.ZodType): object => ({ 'application/json': { schema: jsonSchema(schema) } });
  const others = Object.fromEntries(produces.map((type) => [type, {}]));
  const failures = [...ANY_ROUTE, ...(method === 'POST' ? ANY_POST : []), ...problems].map((code) => [
    code,
    {
      description: STATUS_CODES[code],
      content: { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } },
    },
  ]);
  return {
    operationId: id,
    summary,
    tags: [operation.path.split('/')[2]],
    parameters: [
      ...parameters('path', operation.params),
      ...parameters('query', operation.query),
      ...parameters('header', operation.headers),
    ],
    requestBody: body && { required: !body.safeParse(undefined).success, content: json(body) },
    responses: {
      [status]: { description: STATUS_CODES[status], content: { ...(reply && json(reply)), ...others } },
      ...Object.fromEntries(failures),
    },
  };
}

export function documentOf(operations: readonly Operation[], needsToken: boolean): Record<string, unknown> {
  const paths: Record<string, object> = {};
  for (const each of operations)
    paths[each.path] = { ...paths[each.path], [each.method.toLowerCase()]: describe(each) };
  return {
    openapi: '3.1.0',
    info: { title: 'Barkeep', version: '1' },
    security: needsToken ? [{ token: [] }] : [],
    paths,
    components: {
      schemas: { Problem: jsonSchema(problem) },
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'BARKEEP_API_TOKEN' } },
    },
  };
}

/** The routes, and one more that describes them all. */
export function withOpenApi(routes: readonly Route[]): Route[] {
  const all: Route[] = [
    ...routes,
    route(
      {
        id: 'getOpenApi',
        method: 'GET',
        path: '/v1/openapi.json',
        summary: 'This document',
        reply: z.record(z.string(), z.unknown()),
      },
      async ({ config }) => documentOf(all, Boolean(config.http.token)),
    ),
  ];
  return all;
}
