import { vi } from 'vitest';

/** Waits until a check stops throwing. Vitest's own limit of one second is too short for a busy machine. */
export const soon = <Result>(check: () => Result | Promise<Result>) =>
  vi.waitFor(check, { timeout: 50_000, interval: 15 });
