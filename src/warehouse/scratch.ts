/**
 * The interface of the scratch database: a temporary embedded database in which cross-warehouse checks compare rows
 * from two warehouses. `openScratch` in `engines/` creates one.
 */
import type { RowSink } from './driver.js';
import type { Rows } from './rows.js';

/** A scratch database. Its memory is bounded, and what does not fit spills to a private folder. */
export interface Scratch {
  /** Opens a new, empty space. */
  open(): Promise<ScratchSpace>;
  /** Deletes the database. Call it after every space is closed. */
  close(): void;
}

/** A set of temporary tables, hidden from other spaces. Every method rejects with a `WarehouseError`. */
export interface ScratchSpace {
  /** Runs statements that may write. Only for dq's own SQL. */
  run(sql: string): Promise<Rows>;
  /** Appends rows to a temporary table whose columns are all text. */
  append(table: string, rows: Rows['rows']): Promise<void>;
  /** Raises the memory limit, where needed, for queries that select this many columns. */
  allowColumns(count: number): Promise<void>;
  /** Runs one read-only query, which cannot read files. */
  query(sql: string): Promise<Rows>;
  /** The same as `query`, in batches. */
  stream(sql: string, sink: RowSink): Promise<void>;
  /** Drops the tables. Later calls are rejected. */
  close(): Promise<void>;
}
