import { useEffect, useState } from 'preact/hooks';
import { get } from './api.js';

export interface Resource<Data> {
  readonly data?: Data;
  /** Set beside `data` when a refresh has failed. */
  readonly error?: Error;
  reload(): void;
}

/** Reads a path, and again every `refreshMs` while the tab is in view. */
export function useApi<Data>(path: string, refreshMs?: number): Resource<Data> {
  const [state, setState] = useState<{ path: string; data?: Data; error?: Error }>({ path });
  const [round, setRound] = useState(0);
  const reload = (): void => setRound((last) => last + 1);

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: number | undefined;
    get<Data>(path, signal)
      .then(
        (data) => signal.aborted || setState({ path, data }),
        (error: Error) =>
          signal.aborted || setState((last) => ({ ...(last.path === path && last), path, error })),
      )
      .then(() => {
        // A hidden tab gets no animation frames.
        if (refreshMs && !signal.aborted)
          timer = window.setTimeout(() => requestAnimationFrame(reload), refreshMs);
      });
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [path, refreshMs, round]);

  return { ...(state.path === path && state), reload };
}
