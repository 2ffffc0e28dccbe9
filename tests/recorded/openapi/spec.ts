import { readFileSync } from 'node:fs';
import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';
import { dataPath } from '../data.js';

/** One request and its reply, as they were on the wire. */
export interface Exchange {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, unknown>>;
  readonly status: number;
  readonly body: unknown;
}

interface Schema {
  readonly type?: string | string[];
  readonly description?: string;
  readonly maximum?: number;
  readonly properties?: Record<string, Schema>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly allOf?: Schema[];
  readonly oneOf?: Schema[];
  readonly anyOf?: Schema[];
}

interface Parameter {
  readonly name: string;
  readonly in: 'path' | 'query' | 'header';
  readonly required?: boolean;
  readonly description?: string;
  readonly schema: Schema;
}

type Security = Record<string, unknown>[];

interface Operation {
  readonly parameters?: Parameter[];
  readonly security?: Security;
  readonly responses: Record<string, { content?: Record<string, { schema?: Schema }> }>;
}

interface Document {
  readonly paths: Record<string, Record<string, Operation> & { parameters?: Parameter[] }>;
  readonly security?: Security;
  readonly components: { securitySchemes: Record<string, { in?: string; name?: string }> };
}

/** Parameters and fields whose allowed values the specs list only in a description. */
const LISTED_IN_PROSE = new Set(['types', 'adjustment', 'adjustment_type', 'distribution_type']);
/** Such as "Max 50000" and "max is 500". */
const MAXIMUM_IN_PROSE = /\bmax(?: is)? (\d+)/i;
/** Polygon has the same path again for each other market. */
const OTHER_MARKETS = /\{(crypto|forex|fx|indices|options)Ticker\}/;

const OPTIONS = { strict: false, allErrors: true, validateSchema: false };
// Formats are checked apart. Otherwise one bad date fails every branch of an `anyOf`, each for its own reason.
const SHAPES = new Ajv2020({ ...OPTIONS, validateFormats: false });
const FORMATS = addFormats(new Ajv2020(OPTIONS)).addFormat('decimal', /^-?\d+(\.\d+)?$/);

/** One host's OpenAPI file. */
export class Spec {
  readonly #document: Document;
  readonly #validators = new Map<Schema, ValidateFunction[]>();

  constructor(...file: string[]) {
    const path = dataPath(...file);
    this.#document = (path.endsWith('.json') ? JSON.parse : parse)(readFileSync(path, 'utf8'));
  }

  /** Each way in which an exchange differs from the spec, once, worded without the values that vary. */
  mismatches(exchange: Exchange): string[] {
    const { method, url } = exchange;
    const [template, inPath] = this.#pathOf(url) ?? [];
    const item = template === undefined ? undefined : this.#document.paths[template];
    const operation = item?.[method.toLowerCase()];
    if (!operation) return [`${method} ${url.pathname} is not in the spec`];
    const parameters = [...(item.parameters ?? []), ...(operation.parameters ?? [])];
    const found = [
      ...this.#inParameters(parameters, { path: inPath, query: url.searchParams }),
      ...this.#inReply(operation, exchange),
    ];
    return [
      ...this.#inCredentials(operation, exchange),
      ...new Set(found.map((mismatch) => `${template}: ${mismatch}`)),
    ];
  }

  /** A fixed path goes before a template that would match it too. */
  #pathOf({ pathname }: URL): [string, URLSearchParams] | undefined {
    if (pathname in this.#document.paths) return [pathname, new URLSearchParams()];
    for (const template of Object.keys(this.#document.paths)) {
      const match = new RegExp(`^${template.replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`).exec(pathname);
      if (match && !OTHER_MARKETS.test(template)) return [template, new URLSearchParams(match.groups)];
    }
    return undefined;
  }

  #inCredentials(operation: Operation, { url, headers }: Exchange): string[] {
    const isSent = (scheme: string): boolean => {
      const { in: place, name = 'authorization' } = this.#document.components.securitySchemes[scheme];
      return place === 'query' ? url.searchParams.has(name) : name.toLowerCase() in headers;
    };
    const choices = operation.security ?? this.#document.security ?? [{}];
    const schemes = choices.map((choice) => Object.keys(choice));
    if (schemes.some((names) => names.every(isSent))) return [];
    return [`credentials are not sent as ${schemes.map((names) => names.join(' and ')).join(', or ')}`];
  }

  #inParameters(declared: Parameter[], sent: Record<string, URLSearchParams>): string[] {
    const parameters = declared.map((each) => this.#resolve(each));
    const known = [...parameters, ...Object.values(this.#document.components.securitySchemes)];
    const unknown = [...sent.query.keys()].filter(
      (name) => !known.some((each) => each.in === 'query' && each.name === name),
    );
    return [
      ...unknown.map((name) => `parameter ${name} is unknown`),
      ...parameters.flatMap((parameter) => {
        const texts = sent[parameter.in]?.getAll(parameter.name) ?? [];
        const subject = `parameter ${parameter.name}`;
        if (texts.length === 0) return parameter.required ? [`${subject} is missing`] : [];
        return texts.flatMap((text) => this.#inValue(parameter, text).map((each) => subject + each));
      }),
    ];
  }

  #inValue({ name, description = '', schema: declared }: Parameter, text: string): string[] {
    const schema = this.#resolve(declared);
    const prose = `${description} ${schema.description ?? ''}`;
    const value = typed(text, schema);
    const maximum = Number(MAXIMUM_IN_PROSE.exec(prose)?.[1]);
    const isTooHigh = schema.maximum === undefined && typeof value === 'number' && value > maximum;
    return [
      ...this.#errors(schema, value).map(({ message }) => ` ${message}`),
      ...(isTooHigh ? [` must be <= ${maximum}`] : []),
      ...unlisted(name, text, prose),
    ];
  }

  #inReply({ responses }: Operation, { status, body }: Exchange): string[] {
    const response = responses[status] ?? responses.default;
    if (!response) return [`status ${status} is unknown`];
    const schema = this.#resolve(response).content?.['application/json']?.schema;
    if (!schema) return status === 200 ? ['reply has no schema'] : [];
    return [
      ...this.#errors(schema, body).map(({ instancePath, message }) => `${instancePath} ${message}`),
      ...this.#undeclared([schema], body, ''),
    ].map((mismatch) => `reply${mismatch.replace(/\/\d+/g, '[]').replaceAll('/', '.')}`);
  }

  /** The schemas allow any further field, but one that only the sandbox has could mislead a client. */
  #undeclared(declared: Schema[], value: unknown, at: string): string[] {
    if (typeof value !== 'object' || value === null) return [];
    const schemas = declared.flatMap((schema) => this.#branches(schema));
    if (Array.isArray(value)) {
      const items = schemas.flatMap((schema) => schema.items ?? []);
      return value.flatMap((item) => this.#undeclared(items, item, `${at}[]`));
    }
    return Object.entries(value).flatMap(([name, field]) => {
      const own = schemas.flatMap(
        ({ properties, additionalProperties: other }) =>
          properties?.[name] ?? (typeof other === 'object' ? other : []),
      );
      if (own.length === 0) return [`${at}/${name} is unknown`];
      return [
        ...unlisted(name, String(field), own[0].description).map((each) => `${at}/${name}${each}`),
        ...this.#undeclared(own, field, `${at}/${name}`),
      ];
    });
  }

  #branches(declared: Schema): Schema[] {
    const schema = this.#resolve(declared);
    const { allOf = [], oneOf = [], anyOf = [] } = schema;
    return [schema, ...[...allOf, ...oneOf, ...anyOf].flatMap((each) => this.#branches(each))];
  }

  #errors(schema: Schema, value: unknown): ErrorObject[] {
    const { components } = this.#document;
    const validators =
      this.#validators.get(schema) ?? [SHAPES, FORMATS].map((ajv) => ajv.compile({ ...schema, components }));
    this.#validators.set(schema, validators);
    const [ofShape, ofAll] = validators.map((validate) => (validate(value) ? [] : validate.errors));
    return [...ofShape, ...ofAll.filter(({ keyword }) => keyword === 'format')];
  }

  #resolve<Part extends object>(part: Part): Part {
    if (!('$ref' in part)) return part;
    const keys = String(part.$ref).split('/').slice(1);
    return this.#resolve(keys.reduce((parent, key) => parent[key], this.#document));
  }
}

/** A parameter's text as the type that its schema names. What is not of that type stays text, and so fails. */
function typed(text: string, { type }: Schema): unknown {
  if (type === 'array') return text.split(',');
  if (type === 'boolean' && /^(true|false)$/.test(text)) return text === 'true';
  if ((type === 'integer' || type === 'number') && /^-?\d+(\.\d+)?$/.test(text)) return Number(text);
  return text;
}

function unlisted(name: string, values: string, prose = ''): string[] {
  if (!LISTED_IN_PROSE.has(name)) return [];
  const words = prose.split(/[^\w-]+/);
  return values.split(',').flatMap((value) => (words.includes(value) ? [] : ` may not be ${value}`));
}
