// Postgres, Redis and Temporal in a home of the simulation's own, and the means to harm them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { leaseServices, runningServices } from '../../dist/src/runtime/embedded/index.js';

/** Each one's orderly shutdown. */
const POLITE = { postgres: 'SIGINT', redis: 'SIGTERM', temporal: 'SIGINT' };

function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

function childrenOf(pid) {
  return execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number))
    .flatMap(([child, parent]) => (parent === pid ? [child] : []));
}

export async function startServers(home) {
  const { endpoints, release } = await leaseServices({
    home,
    services: Object.keys(POLITE),
    notify: () => {},
  });
  const pidOf = (name) => JSON.parse(readFileSync(join(home, 'run', `${name}.json`), 'utf8')).pid;

  const frozen = new Set();
  let isStopped = false;

  return {
    endpoints,

    stop() {
      isStopped = true;
      for (const pid of frozen) signal(pid, 'SIGCONT');
      return release();
    },

    /** Resolves once the server is back. Barkeep's own supervisor is what restarts it. */
    async strike(name, kind, ms) {
      if (isStopped) return;
      const pid = pidOf(name);
      // Stopped first, so that it makes no new children meanwhile.
      if (kind !== 'restart') signal(pid, 'SIGSTOP');
      const all = kind === 'restart' ? [pid] : [pid, ...childrenOf(pid)];
      for (const each of all)
        signal(each, { freeze: 'SIGSTOP', kill: 'SIGKILL', restart: POLITE[name] }[kind]);
      if (kind === 'freeze') {
        for (const each of all) frozen.add(each);
        await sleep(ms);
        for (const each of all) if (frozen.delete(each)) signal(each, 'SIGCONT');
        return;
      }
      while (pidOf(name) === pid || !(await runningServices(home))[name]) await sleep(200);
    },
  };
}
