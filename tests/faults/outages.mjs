// Strikes the workers and the services: at set times, and as ticks or options are being fetched.
import { setTimeout as sleep } from 'node:timers/promises';
import { AIMS } from './reply-faults.mjs';

const WATCH_MS = 10;

export class Outages {
  /** One target's outages take turns. Different targets' overlap. */
  #turns = new Map();
  #isOver = false;

  constructor(world) {
    this.world = world;
  }

  /** Resolves when those with a time have passed. */
  unleash() {
    const { outages, ambushes } = this.world.scenario;
    for (const ambush of ambushes) this.#lieInWait(ambush);
    return Promise.all(outages.map((outage) => sleep(outage.at).then(() => this.#strike(outage))));
  }

  /** Calls off the ambushes that are still waiting, and resolves when everything is back. */
  end() {
    this.#isOver = true;
    return Promise.all(this.#turns.values());
  }

  /** This work queues behind the daily bars, so no set time would be sure to meet it. */
  async #lieInWait({ aim, after, ...outage }) {
    const { requests } = this.world.sandbox;
    while (!this.#isOver) {
      if (requests.filter(({ path }) => AIMS[aim].test(path)).length > after) return this.#strike(outage);
      await sleep(WATCH_MS);
    }
  }

  #strike({ target, kind, ms }) {
    const { workers, servers, note } = this.world;
    const turn = Promise.resolve(this.#turns.get(target)).then(async () => {
      note(`${target}: ${kind}`);
      await (workers[target]?.strike(kind, ms) ?? servers.strike(target, kind, ms));
      note(`${target}: back`);
    });
    this.#turns.set(target, turn);
    return turn;
  }
}
