// Runs twice. On the source, imports of types count too. On dist/ they are gone, and what is left is what loads.

const inSrc = (folders) => `^(dist/)?src/(${folders.join('|')})/`;
const loadedFrom = (folders) => `^dist/src/(${folders.join('|')})/`;

/** A folder may import from its own layer and those below it. */
const LAYERS = [
  ['cli', 'http', 'web', 'client'],
  ['runtime'],
  ['spec', 'verify'],
  ['import', 'export', 'quality', 'accounts', 'live', 'fundamentals', 'chains', 'alerts'],
  ['ingest'],
  ['query'],
  ['symbols'],
  ['adjustments'],
  ['providers'],
  ['store'],
  ['cache'],
  ['formats'],
  ['base'],
  ['market'],
];

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });
const PURE = '^dist/src/(market/|base/words\\.js$|(ingest|fundamentals)/contract\\.js$)';

export default {
  forbidden: [
    forbid('no-cycles', { path: '^dist/' }, { circular: true }),
    { ...forbid('no-folder-cycles', { path: '^src/' }, { circular: true }), scope: 'folder' },
    forbid(
      'every-folder-has-a-layer',
      { path: '^dist/src/', pathNot: inSrc([...LAYERS.flat(), 'sandbox']) },
      {},
    ),
    forbid('client-stands-alone', { path: loadedFrom(['client']) }, { pathNot: inSrc(['client']) }),
    ...LAYERS.slice(1).map((layer, above) =>
      forbid(
        'imports-point-down',
        { path: inSrc(layer) },
        { path: inSrc(LAYERS.slice(0, above + 1).flat()) },
      ),
    ),
    forbid('activities-are-thin', { path: '^dist/activities/' }, { path: inSrc(LAYERS.slice(0, 2).flat()) }),
    forbid(
      'runtime-wires-temporal',
      { path: '^dist/src/', pathNot: inSrc(['runtime']) },
      { path: '^dist/(activities|workflows)/' },
    ),
    forbid(
      'workflows-are-pure',
      { path: '^dist/workflows/' },
      { pathNot: [PURE, '^dist/workflows/', '@temporalio/(workflow|common)'] },
    ),
    forbid('pure-stays-pure', { path: PURE }, { pathNot: PURE }),
    forbid(
      'sql-stays-in-store',
      // The supervisor creates the embedded database, before there is a store.
      { path: '^dist/', pathNot: '^dist/(src/store|migrations|src/runtime/embedded/supervisor)/' },
      { path: '(^|/)(kysely|pg|pg-copy-streams)(/|$)' },
    ),
    forbid(
      'redis-stays-in-cache',
      { path: '^dist/', pathNot: inSrc(['cache']) },
      { path: '(^|/)ioredis(/|$)' },
    ),
    forbid('sandbox-is-opt-in', { pathNot: inSrc(['sandbox', 'cli']) }, { path: inSrc(['sandbox']) }),
    forbid(
      'sandbox-is-independent',
      { path: inSrc(['sandbox']) },
      { path: '^dist/', pathNot: inSrc(['sandbox', 'market']) },
    ),
  ],
  options: {
    // TypeScript 7 has no parser that a program can call.
    parser: 'swc',
    exclude: { path: '^dist/.*\\.d\\.ts$' },
    // Nothing is above the dashboard, so its imports, which this parser cannot read, can only point down.
    doNotFollow: { path: 'node_modules|^src/web/' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
