import type { RowSink } from './driver.js';
import type { Rows } from './rows.js';

/** An embedded database in which rows from two warehouses meet. Its memory is bounded: the rest goes to a private folder. */
export interface Scratch {
  open(): Promise<ScratchSpace>;
  /** Call it once every space is closed. */
  close(): void;
}

/** Temporary tables that no other space sees. Every method rejects with a `WarehouseError`. */
export interface ScratchSpace {
  /** For dq's own statements, which may write. */
  run(sql: string): Promise<Rows>;
  /** Adds to a temporary table whose columns are all text. */
  append(table: string, rows: Rows['rows']): Promise<void>;
  /** Raises the memory limit, where needed, for queries that select this many columns. */
  allowColumns(count: number): Promise<void>;
  /** One read-only statement, which can reach no file. */
  query(sql: string): Promise<Rows>;
  stream(sql: string, sink: RowSink): Promise<void>;
  /** Drops its tables, and refuses what comes after. */
  close(): Promise<void>;
}
