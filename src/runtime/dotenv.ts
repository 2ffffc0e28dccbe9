import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import type { Env } from '../base/env.js';
import { UsageError } from '../base/errors.js';

const QUOTED_VALUE = /=[ \t]*("[^"]*"|'[^']*'|`[^`]*`)/g;
const UNDERSTOOD = /^\s*(#.*|(export\s+)?[\w.-]+\s*=.*)?$/;

/** Windows editors and PowerShell write a byte-order mark, and often UTF-16. */
function decode(bytes: Buffer): string {
  const bigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const wide = bigEndian || bytes[0] === 0xff || bytes[1] === 0;
  return new TextDecoder(wide ? (bigEndian ? 'utf-16be' : 'utf-16le') : 'utf-8').decode(bytes);
}

/** The variables in a `.env` file, or none if there is no such file. */
export function readDotenv(path: string): Env {
  // A Python virtual environment is often a folder of that name.
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? true) return {};
  const text = decode(readFileSync(path)).replace(/\r\n?/g, '\n');
  // The parser skips a line that it cannot read, which would silently leave a default in force.
  const stray = text
    .replace(QUOTED_VALUE, (value) => `=${value.replace(/[^\n]/g, '')}`)
    .split('\n')
    .findIndex((line) => !UNDERSTOOD.test(line));
  if (stray >= 0)
    throw new UsageError(`Line ${stray + 1} of ${path} is not NAME=value. Fix it, or start it with #.`);
  return parse(text);
}
