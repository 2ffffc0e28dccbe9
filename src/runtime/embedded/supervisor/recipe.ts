import type { Shutdown } from '../processes.js';
import type { Endpoints, Notify, Program, ServiceName } from '../protocol.js';

/** How to run one kind of server. `Port` names the ports that it listens on. */
export interface Recipe<Port extends string = string> {
  name: ServiceName;
  preferredPorts: Record<Port, number>;
  shutdown: Shutdown;
  /** Readies the server's files. Called before every launch, when no earlier server of this home is left. */
  prepare(context: Context<Port>): Promise<Launch>;
}

export interface Context<Port extends string> {
  home: string;
  program: Program;
  ports: Record<Port, number>;
  notify: Notify;
}

export interface Launch {
  args: string[];
  env?: Record<string, string>;
  account?: Account | undefined;
  endpoints: Endpoints;
  /**
   * What the server prints once it serves. An answer on its port would prove less: that could come from
   * someone else's server.
   */
  readyLine: RegExp;
  afterReady?(): Promise<void>;
  /** Given the output of a failed launch, mends what it can and says whether to launch again. */
  recover?(output: string): boolean;
}

export interface Account {
  uid: number;
  gid: number;
}
