import { mkdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, UsageError } from '../base/errors.js';
import type { CheckedOptions } from './options.js';

/** Arrow, pandas and Spark pass over names that begin with an underscore or a dot. */
export const FOLDER_MANIFEST = '_manifest.json';

export interface Destination {
  /** The folder that the manifest's paths start from. */
  readonly root: string;
  readonly manifest: string;
  /** Under the root, so that moving a file out of it is atomic. */
  readonly staging: string;
}

/** Creates the folder if need be. */
export function destinationFor({ out, format, matrix, kind = 'bars' }: CheckedOptions): Destination {
  const path = resolve(out);
  const isFolder = format === 'qlib' || (format === 'parquet' && !matrix);
  let root = isFolder ? path : dirname(path);
  try {
    mkdirSync(root, { recursive: true });
    root = realpathSync(root);
  } catch (error) {
    throw new UsageError(
      `This export needs ${root} to be a folder (${messageOf(error)}). Choose another "out".`,
    );
  }
  if (isFolder)
    return { root, manifest: join(root, FOLDER_MANIFEST), staging: join(root, '.barkeep-staging') };
  if (out.endsWith('/') || statSync(path, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(
      `This export is one file, and ${out} is a folder. Name a file, as in ${join(out, `${kind}.${format}`)}.`,
    );
  const name = basename(path);
  return {
    root,
    manifest: join(root, `${name}.manifest.json`),
    staging: join(root, `.${name}.barkeep-staging`),
  };
}
