import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { builtPath } from '../base/built.js';

const FILES: ReadonlyMap<string, { name: string; type: string }> = new Map([
  ['/', { name: 'index.html', type: 'text/html' }],
  ['/assets/main.js', { name: 'main.js', type: 'text/javascript' }],
  ['/assets/style.css', { name: 'style.css', type: 'text/css' }],
  ['/assets/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
};

/** The files hold no data, and need no token: it is the page that asks the user for one. */
export function serveDashboard(server: FastifyInstance): void {
  for (const [path, { name, type }] of FILES) {
    server.get(path, { config: { public: true } }, async (_, reply) => {
      const content = await readFile(builtPath(`web/${name}`));
      return reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(content);
    });
  }
}
