import type { WebSocket } from 'ws';
import type { AmendmentEvent } from './tick-events.js';

/** One client, as a protocol sees it. */
export interface Peer {
  readonly socket: WebSocket;
  /** What the protocol's pattern captured of the path. */
  readonly variant: string;
  /** Sends nothing while the sockets are silenced. */
  push(data: string | Uint8Array): void;
  /** Takes the one connection that a key is allowed, if it is free. */
  claim(): boolean;
  /** Calls back each time that the simulated clock has moved from one half minute to another. */
  onHalfMinute(listener: (from: number, to: number) => void): void;
  /** Calls back each time that it has moved on at all. */
  onTime(listener: (from: number, to: number) => void): void;
  /** Calls back when a test amends a trade, at an instant that `onTime` has already passed. */
  onAmendment(listener: (event: AmendmentEvent) => void): void;
}

export type Message = Readonly<Record<string, unknown>>;

/** One provider's side of a socket. */
export interface Protocol {
  readonly name: 'alpaca' | 'polygon' | 'orders';
  readonly path: RegExp;
  decode(data: Buffer): unknown;
  encode(message: unknown): string | Uint8Array;
  /** Greets a client, and returns what answers its messages. */
  serve(peer: Peer): (message: Message) => void;
}

const FRAMES_A_MESSAGE = 1000;

export function inMessages<Frame>(frames: readonly Frame[]): Frame[][] {
  return Array.from({ length: Math.ceil(frames.length / FRAMES_A_MESSAGE) }, (_, message) =>
    frames.slice(message * FRAMES_A_MESSAGE, (message + 1) * FRAMES_A_MESSAGE),
  );
}
