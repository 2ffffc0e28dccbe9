import type { ComponentChildren, VNode } from 'preact';
import { ApiError } from '../api.js';
import type { Resource } from '../use-api.js';
import type { Task } from '../use-task.js';

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="notice">{children}</p>;
}

interface Props<Data> {
  readonly resource: Resource<Data>;
  readonly children: (data: Data) => ComponentChildren;
}

/** Old data is not shown once a refresh has failed: it would pass for current. */
export function Loaded<Data>({
  resource: { data, error, reload },
  children,
}: Props<Data>): ComponentChildren {
  if (error instanceof ApiError && error.status === 404) return <Empty>{error.message}</Empty>;
  if (error) {
    return (
      <p class="notice bad" role="alert">
        {error.message}{' '}
        <button type="button" onClick={reload}>
          Try again
        </button>
      </p>
    );
  }
  return data === undefined ? (
    <p class="notice" aria-busy="true">
      Loading…
    </p>
  ) : (
    children(data)
  );
}

export function TaskStatus({ task: { failed, message } }: { task: Task }): VNode {
  return <output class={`toned ${failed ? 'bad' : 'quiet'}`}>{message}</output>;
}
