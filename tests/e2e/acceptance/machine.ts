import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { isRoot } from '../../../src/runtime/embedded/home.js';

const { uid, gid } = isRoot() ? { uid: 65534, gid: 65534 } : userInfo();

/** `nobody` when the tests run as root. */
export const ORDINARY_USER = { uid, gid };

export function which(program: string): string {
  return execFileSync('sh', ['-c', `command -v ${program} || { echo 'Install ${program}.' >&2; exit 1; }`], {
    encoding: 'utf8',
  }).trim();
}
