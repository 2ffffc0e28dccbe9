import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const SCRIPT = fileURLToPath(new URL('worker.mjs', import.meta.url));
const BREAKAGES = new URL('breakages.mjs', import.meta.url).href;

export const TIMING = { windowMs: 3000, marginMs: 1000, timeoutMs: 2500, probeAfterMs: 2000, backoffMs: 50 };

/** A worker process that is started again when it ends, as a service manager would. */
export class WorkerProcess {
  /** How it ended, each time that it did so by itself after it was ready. */
  crashes = [];
  #child;
  #isWanted = true;

  constructor({ env, log, clock, isBroken }) {
    Object.assign(this, { env, clock, isBroken, log: createWriteStream(log) });
    clock.onChange(() => this.#child?.connected && this.#child.send({ offset: clock.offset }, () => {}));
  }

  /** A worker that cannot reach a service at its start says so and ends. */
  async start() {
    while (this.#isWanted) {
      const child = fork(SCRIPT, [JSON.stringify({ offset: this.clock.offset, timing: TIMING })], {
        env: this.env,
        execArgv: this.isBroken ? ['--import', BREAKAGES] : [],
        silent: true,
      });
      this.#child = child;
      for (const stream of [child.stdout, child.stderr]) stream.pipe(this.log, { end: false });
      this.ended = once(child, 'close');
      const [said] = await Promise.race([once(child, 'message'), this.ended]);
      if (said === 'ready') {
        child.send({ offset: this.clock.offset }, () => {});
        this.ended.then(([code, signal]) => signal !== 'SIGKILL' && this.#crashed(signal ?? code));
        return;
      }
      await sleep(1000);
    }
  }

  async #crashed(cause) {
    this.crashes.push(cause);
    await this.start();
  }

  async strike(kind, ms) {
    this.#child.kill(kind === 'kill' ? 'SIGKILL' : 'SIGSTOP');
    await sleep(kind === 'kill' ? Math.min(ms, 5000) : ms);
    if (kind === 'kill') await this.start();
    else this.#child.kill('SIGCONT');
  }

  async stop() {
    this.#isWanted = false;
    this.#child?.kill('SIGKILL');
    await this.ended;
    await new Promise((done) => this.log.end(done));
  }
}
