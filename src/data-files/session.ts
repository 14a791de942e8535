/** What loading data files needs from the embedded database. The DuckDB engine supplies it. */

import type { Dialect, Rows } from '../warehouse/index.js';

/** One connection. It rejects with the database's own errors. */
export interface FileSession {
  /** Runs any number of statements of any kind. */
  run(sql: string, signal: AbortSignal): Promise<Rows>;
  /** Rejects unless `sql` is a single, valid SELECT. */
  assertSelect(sql: string, signal: AbortSignal): Promise<void>;
  close(): void;
}

/** The database that files are loaded into. */
export interface FileDatabase {
  readonly dialect: Dialect;
  openSession(): Promise<FileSession>;
  /** The message of an error from a session, without the statement that it quotes. */
  describeError(error: unknown): string;
}

/** Runs `work` in a short-lived database that, unlike the one that runs checks, may list any folder. */
export type WithUnlockedSession = <Result>(work: (session: FileSession) => Promise<Result>) => Promise<Result>;
