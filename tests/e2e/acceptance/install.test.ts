// These install what is committed, from the package registry that npm is set to use.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import type { Env } from '../../../src/base/env.js';
import { programSettings } from '../../../src/runtime/embedded/programs/settings.js';
import { familyOf, newHome, PACKAGE_ROOT, survivors } from '../../runtime/embedded/harness.js';
import { JANUARY, JSON_FORMAT, launch, stdoutOf } from '../harness.js';
import { ORDINARY_USER } from './machine.js';

const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];
const GIT_URL = `git+${pathToFileURL(PACKAGE_ROOT).href.replace(/\/$/, '')}`;
const SET_UP_MS = 400_000;

const run = (cwd: string, program: string, ...args: string[]) =>
  stdoutOf(launch(program, args, {}, { cwd }).exited);

async function expectBackfill(barkeep: string): Promise<void> {
  const home = await newHome();
  const args = ['backfill', 'AAPL', ...JANUARY, ...JSON_FORMAT, '--sandbox'];
  const summary = await stdoutOf(launch(barkeep, args, { BARKEEP_HOME: home }, { cwd: home }).exited);
  expect(JSON.parse(summary)).toMatchObject({ status: 'complete', bars: { added: 20 } });
}

async function expectDemo(clone: string, env: Env, user = {}): Promise<void> {
  const demo = launch('npm', ['run', 'demo'], env, { cwd: clone, ...user });
  await demo.printed(/^Complete: 100 symbols/m, SET_UP_MS);
  const home = await demo.printed(/^ +Home +(.+)$/m);
  const bars = await stdoutOf(
    launch('npx', ['--no', 'barkeep', 'bars', 'AAPL', '--sandbox'], env, { cwd: clone, ...user }).exited,
  );
  expect(bars).toMatch(/^AAPL .* polygon/m);
  const family = familyOf(home);
  expect(family).not.toEqual([]);
  await demo.signal('SIGINT');
  expect(survivors(family)).toEqual([]);
}

test('a fresh clone runs the demo, also for an ordinary user, and packs into a working command', async () => {
  const [clone, home, user, prefix] = await Promise.all([newHome(), newHome(), newHome(), newHome()]);
  await run(clone, 'git', 'clone', '--quiet', PACKAGE_ROOT, '.');
  await expectDemo(clone, { BARKEEP_HOME: home });

  const tarball = await run(clone, 'npm', 'pack', '--silent');
  await run(prefix, 'npm', ...INSTALL, '--global', '--prefix', prefix, join(clone, tarball.trim()));
  await expectBackfill(join(prefix, 'bin/barkeep'));

  // That user may have no package mirror set up, so gets the downloads that were made above.
  cpSync(programSettings(process.env).cache, join(user, '.cache/barkeep'), { recursive: true });
  await run(user, 'chown', '-R', `${ORDINARY_USER.uid}:${ORDINARY_USER.gid}`, user, clone);
  await expectDemo(
    clone,
    {
      HOME: user,
      XDG_CACHE_HOME: undefined,
      BARKEEP_CACHE_DIR: undefined,
      npm_config_cache: join(user, '.npm'),
    },
    ORDINARY_USER,
  );
});

test('installed from a git URL, barkeep runs a backfill', async () => {
  const project = await newHome();
  writeFileSync(join(project, 'package.json'), '{}');
  await run(project, 'npm', ...INSTALL, GIT_URL);
  await expectBackfill(join(project, 'node_modules/.bin/barkeep'));
});
