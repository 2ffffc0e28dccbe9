import {
  type Document,
  type ErrorCode,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import { FileError } from '../formats/file-error.js';

export type Path = readonly PropertyKey[];

export interface Parsed {
  readonly value: unknown;
  /** The line of a key or an entry, or else of the nearest one around it. */
  lineOf(path: Path): number;
}

const MAX_ALIASES = 100;

/** Under these keys, TRUE, 1E5 and 0700 are names, and not a truth value and two numbers. */
const NAMES = new Set(['symbols', 'symbol', 'universes', 'universe', 'source']);
const NOTHING = new Set(['', '~', 'null']);

const STAR = 'YAML takes a leading * for a reference. Put a wildcard in quotes, as in "*.L".';
const LAYOUT = 'Check the indentation, brackets, commas and quotes here and on the line before.';

/** The parser's own messages can quote the file, and so a secret in it. */
const FAULTS: Partial<Record<ErrorCode, string>> = {
  BAD_ALIAS: STAR,
  BAD_DQ_ESCAPE: 'In double quotes, a backslash starts an escape. Write \\\\ or /.',
  BAD_SCALAR_START: 'A value cannot start with this character. Put it in quotes.',
  DUPLICATE_KEY: 'This key is given twice. Merge the two, or remove one.',
  MULTIPLE_DOCS: 'A second document starts here, and a spec is one. Remove the "---".',
  RESOURCE_EXHAUSTION: 'This is nested too deeply to be a spec. Check that it is the right file.',
  TAB_AS_INDENT: 'YAML cannot be indented with tabs. Use spaces.',
  TAG_RESOLVE_FAILED: 'YAML takes a leading ! for a type. Remove it, or put the value in quotes.',
};

function keepNamesAsTyped(document: Document): void {
  visit(document, {
    Scalar(role, node, ancestors) {
      const key = ancestors.findLast(isPair)?.key;
      const isName = role === 'key' || (isScalar(key) && NAMES.has(String(key.value)));
      if (isName && node.source !== undefined && !NOTHING.has(node.source)) node.value = node.source;
    },
  });
}

function offsetOf(node: unknown, [step, ...rest]: Path): number | undefined {
  const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
  const entry = isSeq(node) && typeof step === 'number' ? node.items[step] : undefined;
  const start = pair?.key ?? entry;
  return isNode(start) ? (offsetOf(pair?.value ?? entry, rest) ?? start.range?.[0]) : undefined;
}

/** Reads YAML 1.2, which JSON is a part of. */
export function parseYaml(text: string): Parsed {
  const lineCounter = new LineCounter();
  const lineAt = (offset = 0): number => Math.max(1, lineCounter.linePos(offset).line);
  const document = parseDocument(text, {
    lineCounter,
    schema: 'core',
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });

  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    throw new FileError(
      FAULTS[fault.code] ?? `This is not valid YAML or JSON. ${LAYOUT}`,
      lineAt(fault.pos[0]),
    );
  }
  const anchors = new Set<string | undefined>();
  let aliasLine: number | undefined;
  visit(document, {
    Value: (_, node) => void anchors.add(node.anchor),
    Alias(_, alias) {
      aliasLine = lineAt(alias.range?.[0]);
      if (!anchors.has(alias.source)) throw new FileError(STAR, aliasLine);
    },
  });
  keepNamesAsTyped(document);

  try {
    return {
      value: document.toJS({ maxAliasCount: MAX_ALIASES }),
      lineOf: (path) => lineAt(offsetOf(document.contents, path) ?? document.contents?.range[0]),
    };
  } catch {
    throw new FileError(
      `References expand over ${MAX_ALIASES} times, or merge what is not keys and values. Write the values out.`,
      aliasLine,
    );
  }
}
