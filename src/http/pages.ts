import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { builtPath } from '../base/built.js';

const FILES: ReadonlyMap<string, { name: string; type: string }> = new Map([
  ['/', { name: 'index.html', type: 'text/html' }],
  ['/assets/main.js', { name: 'main.js', type: 'text/javascript' }],
  ['/assets/style.css', { name: 'style.css', type: 'text/css' }],
  ['/assets/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
  ['/docs', { name: 'reference.html', type: 'text/html' }],
  ['/assets/reference.js', { name: 'reference.js', type: 'text/javascript' }],
  ['/assets/swagger-ui-bundle.js', { name: 'swagger-ui-bundle.js', type: 'text/javascript' }],
  ['/assets/swagger-ui.css', { name: 'swagger-ui.css', type: 'text/css' }],
]);

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
};

/** The dashboard and the API's reference. They hold no data, and need no token: each asks the user for one. */
export function servePages(server: FastifyInstance, openApi: () => object): void {
  server.get('/docs/openapi.json', { config: { public: true } }, openApi);
  for (const [path, { name, type }] of FILES) {
    server.get(path, { config: { public: true } }, async (_, reply) => {
      const content = await readFile(builtPath(`web/${name}`));
      return reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(content);
    });
  }
}
