import type { WarehouseError } from './errors.js';
import type { Relation } from './relation.js';
import type { Rows, ValueKind } from './rows.js';

export interface ColumnInfo {
  readonly name: string;
  /** As the engine writes it, with its size: `character varying(20)`, `NUMBER(38,0)`. */
  readonly type: string;
  readonly kind: ValueKind;
  /** The engine guarantees that no row read from this relation has NULL here. A declaration alone is not enough. */
  readonly neverNull: boolean;
  /** Text that is equal only when its bytes are: no case-blind collation, no padding, no `citext`. */
  readonly comparesByBytes: boolean;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  readonly parent: Relation;
  readonly parentColumns: readonly string[];
}

export interface TableInfo {
  readonly relation: Relation;
  /** `table` is ordinary storage read whole; a partitioned, inherited, foreign or external table is `other`. */
  readonly kind: 'table' | 'view' | 'other';
  readonly columns: readonly ColumnInfo[];
  /** Column sets whose non-NULL values the engine guarantees to be distinct, by the columns' own comparison. */
  readonly enforcedKeys: readonly (readonly string[])[];
  /** Declared, and perhaps not enforced: hints for writing specs, never proofs. */
  readonly foreignKeys: readonly ForeignKey[];
  /** Whether a filter could read less than the whole table, through an index, partitions or column statistics. */
  readonly prunable: boolean;
  /** From the engine's statistics, where it has any. It may be stale, so it only guides the plan. */
  readonly estimatedRows?: number;
  /** A policy limits the rows that this user sees, so checks judge only those. */
  readonly hidesRows?: boolean;
}

export interface TableListing {
  readonly relation: Relation;
  readonly kind: TableInfo['kind'];
  /** The table that holds this one's rows too. */
  readonly partitionOf?: Relation;
}

/** Undefined where no such relation exists, and a fault where only this one cannot be described. */
export type Description = TableInfo | WarehouseError | undefined;

export type RunQuery = (sql: string) => Promise<Rows>;

/** An engine's knowledge of its own system tables. Guarantees are reported only for tables that the user may read. */
export interface Catalog {
  /** One entry for each relation, in order, in as few queries as the engine allows. */
  describe(query: RunQuery, relations: readonly Relation[]): Promise<Description[]>;
  /** Tables and views outside the system schemas: of one schema, or else of all. */
  list(query: RunQuery, within: Omit<Relation, 'name'>): Promise<TableListing[]>;
}
