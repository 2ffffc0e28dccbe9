import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { fillCache } from './cache.js';

const TIMEOUT_MS = 600_000;
const release = z.object({ archiveUrl: z.url(), fileToExtract: z.string() });

/** Fetches the Temporal CLI from Temporal's download service, the way that its SDKs' test servers do. */
export async function downloadTemporal(service: string, version: string, target: string): Promise<void> {
  const arch = process.arch === 'x64' ? 'amd64' : process.arch;
  const lookup = await get(`${service}/cli/v${version}?platform=${process.platform}&arch=${arch}`);
  const { archiveUrl, fileToExtract } = release.parse(await lookup.json());
  await fillCache(target, async (scratch) => {
    const archive = join(scratch, 'archive.tar.gz');
    const program = basename(fileToExtract);
    await writeFile(archive, Buffer.from(await (await get(archiveUrl)).arrayBuffer()));
    await promisify(execFile)('tar', ['-xzof', archive, '-C', scratch, '--', program]);
    return join(scratch, program);
  });
}

async function get(url: string): Promise<Response> {
  const { host } = new URL(url);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((cause) => {
    throw new Error(`${host} is unreachable`, { cause });
  });
  if (!response.ok) throw new Error(`${host} answered ${response.status}`);
  return response;
}
