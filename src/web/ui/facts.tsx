import type { ComponentChildren, VNode } from 'preact';

interface Props {
  readonly items: readonly (readonly [name: string, value: ComponentChildren])[];
  readonly headline?: boolean;
}

export function Facts({ items, headline }: Props): VNode {
  return (
    <dl class={headline ? 'card figures' : 'facts'}>
      {items.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
