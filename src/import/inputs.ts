import { createWriteStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { unescape as percentDecoded } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import { FileError } from '../formats/file-error.js';
import { bytesOf, explained } from '../formats/source.js';
import { download, isUrl, shownUrl } from './download.js';
import { isNotData, type LocalFile, unpacked, type Workspace } from './unpack.js';

/** A file to read, or why an input gave none. */
type Found = LocalFile | { readonly label: string; readonly error: FileError };

async function* filesIn(input: string, isAlone: boolean, workspace: Workspace): AsyncIterable<Found> {
  const { folder, limits, signal } = workspace;
  const label = isUrl(input) ? shownUrl(input) : input;
  const copy = { label, name: basename(label), path: join(folder, 'input'), isAlone };
  try {
    if (isUrl(input)) {
      await download(input, copy.path, limits, signal);
      return yield* unpacked({ ...copy, name: percentDecoded(copy.name) }, workspace);
    }
    const found = await stat(input);
    if (found.isFile()) return yield* unpacked({ ...copy, path: input }, workspace);
    if (!found.isDirectory()) {
      // A pipe can be read only once.
      await pipeline(bytesOf(input, limits.downloadMegabytes), createWriteStream(copy.path), { signal });
      return yield* unpacked({ ...copy, name: '' }, workspace);
    }
    const names = (await readdir(input)).filter((name) => !isNotData(name)).sort();
    if (names.length === 0) throw new FileError('The folder has no data files. Check the path.');
    for (const name of names) yield* filesIn(join(input, name), isAlone && names.length === 1, workspace);
  } catch (cause) {
    const error = explained(cause);
    if (!(error instanceof FileError)) throw error;
    yield { label, error };
  }
}

/** Turns paths, folders, URLs and archives into plain local files, one at a time. */
export async function* findFiles(inputs: readonly string[], workspace: Workspace): AsyncIterable<Found> {
  for (const input of inputs) yield* filesIn(input, inputs.length === 1, workspace);
}
