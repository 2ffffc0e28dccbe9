import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { messageOf, UsageError } from '../base/errors.js';

/** Version 1 hashes the rows as JSON text, and version 2 their cells as doubles. */
export const CONTENT_VERSION = 2;

/** Files are deleted by these, so none may lead out of the export's folder. */
const innerPath = z
  .string()
  .refine((path) => path.split(/[/\\]/).every((part) => part !== '' && part !== '..'));

const exportedFile = z.object({
  path: innerPath,
  bytes: z.number(),
  sha256: z.string(),
  /** Of a Parquet file's columns and rows, whose encoding may change with the library that writes it. */
  contentSha256: z.string().optional(),
});

const exportedInstrument = z.object({
  id: z.int(),
  symbol: z.string(),
  /** What the files call it. */
  name: z.string().regex(/^[^/\\]*[^/\\.][^/\\]*$/),
  /** Its spells in the universe. */
  member: z
    .array(z.object({ from: z.string(), to: z.string() }))
    .readonly()
    .optional(),
});

const manifest = z.object({
  barkeepExport: z.literal(1),
  /** How `contentSha256` is worked out. Without it, by version 1. */
  contentVersion: z.literal(CONTENT_VERSION).optional(),
  asOf: z.iso.datetime(),
  simulated: z.boolean(),
  options: z.record(z.string(), z.unknown()),
  bars: z.number(),
  warnings: z.array(z.string()),
  instruments: z.array(exportedInstrument),
  files: z.array(exportedFile),
});

export type ExportedFile = z.output<typeof exportedFile>;
export type ExportedInstrument = z.output<typeof exportedInstrument>;
export type Manifest = z.output<typeof manifest>;

export async function readManifest(path: string): Promise<Manifest> {
  try {
    return manifest.parse(JSON.parse(await readFile(path, 'utf8')));
  } catch (error) {
    const isUnreadable = error instanceof Error && 'code' in error;
    const cause = isUnreadable
      ? `cannot be read (${messageOf(error)})`
      : 'is not the manifest of a Barkeep export';
    throw new UsageError(`${path} ${cause}. Choose another path.`);
  }
}

export function sameContent(a: ExportedFile, b: ExportedFile | undefined): boolean {
  return (a.contentSha256 ?? a.sha256) === (b?.contentSha256 ?? b?.sha256);
}
