import type { VNode } from 'preact';

interface Props {
  readonly name: string;
  readonly value: string;
  onChange(value: string): void;
}

export function Search({ name, value, onChange }: Props): VNode {
  return (
    <input
      type="search"
      aria-label={name}
      placeholder={`${name}  ( / )`}
      maxLength={100}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}
