import type { VNode } from 'preact';

interface Props<Value> {
  readonly name: string;
  readonly options: readonly (readonly [value: Value, text: string])[];
  readonly value: Value;
  onChange(value: Value): void;
}

export function Choice<Value>({ name, options, value, onChange }: Props<Value>): VNode {
  return (
    <fieldset class="choice" aria-label={name}>
      {options.map(([option, text]) => (
        <button key={text} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}
