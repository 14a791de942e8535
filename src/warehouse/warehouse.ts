import type { Problem } from '../support/errors.js';
import type { TableInfo, TableListing } from './catalog.js';
import type { Dialect } from './dialect.js';
import type { QueryHints, RowSink } from './driver.js';
import type { WarehouseConfig } from './engine.js';
import type { Relation } from './relation.js';
import type { Rows } from './rows.js';

export interface WarehouseOptions {
  /** Ends everything under way, on the server too, and refuses what comes after. */
  readonly signal?: AbortSignal;
  readonly queryTimeoutSeconds?: number;
  /** Without it, `write` is refused. */
  readonly allowWrites?: boolean;
  /** Hears of each statement and each retry, for `--debug`. */
  readonly trace?: (line: string) => void;
}

/**
 * A pool of connections, opened on first use. Calls beyond its size wait their turn. Transient faults are retried;
 * every failure is a `WarehouseError`. Once it proves unreachable, later calls fail at once with the same cause.
 */
export interface Warehouse {
  readonly config: WarehouseConfig;
  readonly dialect: Dialect;
  /** How many statements run at once. */
  readonly concurrency: number;
  /** The server's cores, if a connection has found that out. */
  readonly cores?: number;
  /** Statements sent so far, the catalog's included. A retry does not count again. */
  readonly queries: number;
  /** Connects, or rejects with the reason why it cannot. */
  ready(): Promise<void>;
  query(sql: string, hints?: QueryHints): Promise<Rows>;
  /** Not retried once a batch has been delivered. */
  stream(sql: string, sink: RowSink, hints?: QueryHints): Promise<void>;
  /** Never retried once sent. Forgets what `describe` had learned. */
  write(sql: string, hints?: QueryHints): Promise<Rows>;
  /** Remembered for the life of this object. Calls made in the same tick share one look-up, but not each other's faults. */
  describe(relations: readonly Relation[]): Promise<(TableInfo | undefined)[]>;
  list(within: Omit<Relation, 'name'>): Promise<TableListing[]>;
  /** Reasons, met so far, why a pass may not speak for all of the data. */
  caveats(): readonly Problem[];
  /** Resolves when nothing is left running. */
  close(): Promise<void>;
}
