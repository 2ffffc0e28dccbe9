import { count } from '../base/words.js';
import type { Progress } from '../ingest/contract.js';

const WIDTH = 20;
const PLAIN_EVERY_MS = 10_000;

/** A bar that redraws on a terminal. Elsewhere, a line to `tell` for each step and now and then. */
export class ProgressBar {
  #step = '';
  #toldAt = 0;

  constructor(
    private readonly tell: (line: string) => void,
    private readonly noun = 'bar',
  ) {}

  show({ step, done, total, requests, bars }: Omit<Progress, 'requests'> & { requests?: number }): void {
    const counts = [bars > 0 && count(bars, this.noun), requests !== undefined && count(requests, 'request')];
    const text = `${step}: ${counts.filter(Boolean).join(', ')}`;
    const share = total > 0 ? done / total : 0;
    if (process.stderr.isTTY) {
      const bar = '█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░');
      const line = `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  ${text}`;
      process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
    } else if (step !== this.#step || (total > 0 && performance.now() - this.#toldAt > PLAIN_EVERY_MS)) {
      this.tell(total > 0 ? `${text} (${Math.floor(share * 100)}%)` : text);
      this.#step = step;
      this.#toldAt = performance.now();
    }
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
