import type { Problem } from '../support/errors.js';
import type { Catalog } from './catalog.js';
import type { Rows } from './rows.js';
import type { SessionSettings } from './session-settings.js';

export interface QueryHints {
  /** How many statements are running or about to, this one included. */
  readonly load?: number;
  readonly session?: SessionSettings;
  /** The statement may change its session's current schema, which other statements must not see. */
  readonly isolated?: boolean;
}

export interface StatementOptions extends QueryHints {
  /** On abort, the statement is cancelled on the server before the call rejects. */
  readonly signal: AbortSignal;
  /** Also told to the server, so that the statement ends even if dq dies. */
  readonly timeoutSeconds?: number;
}

/** Takes one batch of rows. The next is not fetched until it settles. It is called at least once, for the columns. */
export type RowSink = (batch: Rows) => Promise<void> | void;

/** One session, used for one statement at a time. Every method rejects with a `WarehouseError`. */
export interface Connection {
  /** Runs exactly one statement, read-only. */
  query(sql: string, options: StatementOptions): Promise<Rows>;
  /** As `query`, in bounded memory. */
  stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void>;
  /** Runs one or more statements that may write, and commits. Returns the last one's rows. */
  write(sql: string, options: StatementOptions): Promise<Rows>;
  /** False once the line is lost or the session's state is unknown. */
  readonly usable: boolean;
  /** The server's cores, where that is known. */
  readonly cores?: number;
  close(): Promise<void>;
}

/** What an engine supplies at run time. Pooling, retries and deadlines are written once, above it. */
export interface Driver {
  readonly catalog: Catalog;
  connect(signal: AbortSignal): Promise<Connection>;
  /** What it has met that no statement had to fail for. They quote no value. */
  caveats?(): readonly Problem[];
  close(): Promise<void>;
}
