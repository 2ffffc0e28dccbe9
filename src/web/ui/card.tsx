import type { ComponentChildren, VNode } from 'preact';

interface Props {
  readonly title: string;
  readonly tools?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, tools, children }: Props): VNode {
  return (
    <section class="card" aria-label={title}>
      <header class="row">
        <h2>{title}</h2>
        <div class="row push">{tools}</div>
      </header>
      {children}
    </section>
  );
}
