/** A request went wrong in a way that counts against the provider, and may go well next time. */
export class Failure extends Error {}

/** A 429. */
export class Throttled extends Error {}
