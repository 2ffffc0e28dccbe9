import { useState } from 'preact/hooks';

export type Tell = (message: string) => void;

export interface Task {
  readonly busy: boolean;
  readonly failed: boolean;
  readonly message: string;
  /** `work` may `tell` how it is getting on. What it last told stays shown. */
  start(work: (tell: Tell) => Promise<unknown>): void;
}

export function useTask(afterwards?: () => void): Task {
  const [state, setState] = useState({ busy: false, failed: false, message: '' });
  const update = (change: Partial<typeof state>): void => setState((last) => ({ ...last, ...change }));
  return {
    ...state,
    start(work): void {
      update({ busy: true, failed: false, message: '' });
      work((message) => update({ message }))
        .catch(({ message }: Error) => update({ failed: true, message }))
        .finally(() => {
          update({ busy: false });
          afterwards?.();
        });
    },
  };
}
