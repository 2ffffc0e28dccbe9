import { closeSync, fstatSync, openSync, readSync, renameSync, statSync } from 'node:fs';

const ROTATE_AT_BYTES = 5_000_000;

/** One launch's part of a server's log. A file rather than a pipe, so that the server can outlive us. */
export class ServerLog {
  readonly descriptor: number;
  readonly #start: number;

  constructor(path: string) {
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (size > ROTATE_AT_BYTES) renameSync(path, `${path}.1`);
    this.descriptor = openSync(path, 'a+', 0o600);
    this.#start = fstatSync(this.descriptor).size;
  }

  read(): string {
    const buffer = Buffer.alloc(Math.max(0, fstatSync(this.descriptor).size - this.#start));
    readSync(this.descriptor, buffer, { position: this.#start });
    return buffer.toString();
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
