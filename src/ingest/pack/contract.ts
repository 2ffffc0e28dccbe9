// What the packBars workflow and its activities exchange. Types only.

/** Tables are taken in the order of their names, and series in that of their ids. */
export interface PackPosition {
  readonly table: string;
  readonly series: number;
}

export interface PackStep {
  readonly bars: number;
  /** Given back to the file system. */
  readonly bytes: number;
  readonly tablesDone: number;
  /** Those after `next`, and its own. */
  readonly tablesLeft: number;
  /** Null once all are done. */
  readonly next: PackPosition | null;
}

export interface FreedSpace {
  readonly bytes: number;
  /** Empty tables that a reader still holds on to. */
  readonly tablesHeld: number;
  /** Users' views that read only the rows. */
  readonly staleViews: readonly string[];
}

/** What a run has done, which it hands on when it continues as new. */
export interface PackState {
  readonly position: PackPosition;
  readonly bars: number;
  readonly bytes: number;
  readonly tables: number;
}

export interface PackSummary {
  /** Incomplete while a user's view misses bars. */
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
  readonly bars: number;
  readonly bytesFreed: number;
}
