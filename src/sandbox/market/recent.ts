/** Keeps the last few values that were made, as each page of a reply would otherwise make its own again. */
export class Recent<Value> {
  readonly #values = new Map<string, Value>();

  constructor(private readonly capacity: number) {}

  get(key: string, make: () => Value): Value {
    const value = this.#values.get(key) ?? make();
    this.#values.set(key, value);
    const [oldest = key] = this.#values.keys();
    if (this.#values.size > this.capacity) this.#values.delete(oldest);
    return value;
  }
}
