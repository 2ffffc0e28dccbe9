import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** The path of a file that lasts as long as the test. */
export function scratchFile(content: string | Buffer, name = 'list.csv'): string {
  const folder = mkdtempSync(join(tmpdir(), 'barkeep-file-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}
