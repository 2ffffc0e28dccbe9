import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { UsageError } from '../base/errors.js';
import { FileError } from '../formats/file-error.js';
import { type Bytes, withFile } from '../formats/source.js';
import { decode } from '../formats/text.js';
import type { IsoDate } from '../market/dates.js';
import { historyProblems } from './history.js';
import { type Problem, problemsIn } from './problems.js';
import { type Spec, specSchema } from './schema.js';
import { type Parsed, parseYaml } from './yaml.js';

const MAX_MEGABYTES = 0.25;
const MAX_PROBLEMS = 10;

export interface SpecFile {
  readonly spec: Spec;
  /** Fails if there are any, naming the line of each. */
  reject(problems: readonly Problem[]): void;
}

/** What a web page or a word processor leaves behind, and YAML would take as part of a value. */
const PASTED: readonly [RegExp, string][] = [
  [/^```/, 'This line is Markdown, not part of the spec. Remove it.'],
  [/^[^#]*[\u00A0\u200B]/, 'This line has a no-break or zero-width space. Type its spaces again.'],
  [/^[^#]*[‘“”]/, 'This line has curly quotes. Use straight ones.'],
];

function requirePlain(text: string, encoding: string): void {
  // A code page can only be guessed, and a wrong guess would change a path.
  const undecoded = encoding.startsWith('UTF') ? /^[^#]*\uFFFD/ : /^[^#]*\P{ASCII}/u;
  const faults: typeof PASTED = [
    [undecoded, 'This line has a character that is not in UTF-8. Save the file as UTF-8.'],
    ...PASTED,
  ];
  for (const [index, line] of text.split('\n').entries()) {
    const [, message] = faults.find(([pattern]) => pattern.test(line)) ?? [];
    if (message) throw new FileError(message, index + 1);
  }
}

async function parse(bytes: Bytes): Promise<Parsed> {
  const { encoding, chunks } = await decode(bytes);
  let text = '';
  for await (const chunk of chunks) text += chunk;
  requirePlain(text, encoding);
  const parsed = parseYaml(text);
  // A file that was cut short must not pass for one that drops everything.
  if (parsed.value === null) throw new FileError('It is empty. To declare nothing, write {} in it.');
  return parsed;
}

function resolvePaths({ imports = {}, exports = {} }: Spec, folder: string): void {
  const absolute = (path: string): string => resolve(folder, path.replace(/^~(?=\/|$)/, homedir));
  for (const job of Object.values(imports)) job.path &&= absolute(job.path);
  for (const job of Object.values(exports)) job.out = absolute(job.out);
}

/** Reads a YAML or JSON spec, and makes its paths absolute. */
export async function readSpecFile(path: string, today: IsoDate): Promise<SpecFile> {
  const { value, lineOf } = await withFile(path, MAX_MEGABYTES, parse);

  function failure(problems: readonly Problem[]): UsageError {
    const lines = problems
      .slice(0, MAX_PROBLEMS)
      .map((problem) => ({ line: lineOf(problem.path), ...problem }))
      .sort((a, b) => a.line - b.line)
      .map(({ line, message }) => `${path}, line ${line}: ${message}`);
    return new UsageError(lines.join('\n'));
  }

  function reject(problems: readonly Problem[]): void {
    if (problems.length > 0) throw failure(problems);
  }

  const result = specSchema.safeParse(value, { reportInput: true });
  if (!result.success) throw failure(problemsIn(result.error));
  const { $schema: _, ...spec } = result.data;
  reject(historyProblems(spec, today));
  resolvePaths(spec, dirname(path));
  return { spec, reject };
}
