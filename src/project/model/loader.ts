/**
 * Types for tables that an ingestion tool (a "loader", such as Hevo or Datastream) writes. The presets themselves are
 * in `ingestion/`.
 */

import type { Location } from '../../support/index.js';
import type { TimeColumn } from '../../time/index.js';
import type { Dialect, ResultColumn, Rows } from '../../warehouse/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { Config } from './config.js';

/** A table's `loader:` setting, with what it inherits. */
export interface Loader {
  readonly preset: Preset;
  /** The columns that identify a row at the origin. */
  readonly key: readonly string[];
  /** Arguments and settings for the lag check. Absent if that check is switched off. */
  readonly lag?: Config;
}

/** What dq knows about the tables that one loader writes. "The origin" is the database that the loader copies from. */
export interface Preset {
  readonly name: string;
  /** If the loader writes tables in several forms, the `mode:` that selects this one. */
  readonly mode?: string;
  /** Whether a key is required to work out the table's current rows. */
  readonly needsKey: boolean;
  /** Whether the current rows have the same columns as the stored table. */
  readonly keepsColumns: boolean;
  /** The timestamp columns of `loaded` between which lag is measured. Freshness uses `end`. */
  readonly times: { readonly start?: string; readonly end: string };
  /** Bounds for a table that has no `freshness` of its own. */
  readonly freshness?: { readonly warnAfterSeconds: number; readonly errorAfterSeconds: number };
  /** Its checks besides freshness and lag, keyed by the word used in their names. */
  checks(key: readonly string[]): Readonly<Record<string, PresetCheck>>;
  /** A query for everything that was loaded, with the loader's own columns normalized. */
  loaded(table: RawLoadedTable): Promise<string>;
  /** A query for the rows that the origin currently holds. Undefined if the stored table is exactly that. */
  current(table: RawLoadedTable): Promise<string | undefined>;
}

export interface PresetCheck {
  readonly type: string;
  readonly description: string;
  readonly arguments: Record<string, JsonValue>;
  readonly config?: Record<string, JsonValue>;
  /** A query for the rows to check. The default is the preset's `loaded`. */
  readonly rows?: (table: RawLoadedTable) => string;
}

/** A table exactly as its loader wrote it. */
export interface RawLoadedTable {
  readonly label: string;
  readonly location: Location;
  readonly dialect: Dialect;
  /** The SQL to put after `from`. */
  readonly from: string;
  readonly columns: readonly ResultColumn[];
  readonly key: readonly string[];
  /** The columns that its specs list. */
  readonly declared: readonly { readonly name: string; readonly quoted: boolean; readonly dataType?: string }[];
  /** Evaluates aggregate expressions over the table. */
  readonly measure: TimeColumn['measure'];
  query(sql: string): Promise<Rows>;
}
