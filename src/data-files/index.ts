/**
 * Loads CSV, JSON, Parquet and Excel files as tables. File paths, each table's `file:` options and a database session
 * (session.ts) go in; a view with typed columns comes out for each table, when a check first needs it.
 *
 * Text formats and workbooks are loaded in two steps: every field as text (raw-table.ts), then with types inferred from
 * the values (typed-table.ts). No row is dropped and no unreadable value becomes NULL silently: where a file is
 * ambiguous, the error names the line and the option that settles it.
 *
 * Start with load.ts. registry.ts maps table names to files, and file-store.ts decides when to load them.
 */

export { CsvParser } from './csv/parser.js';
export { FileAccess } from './file-access.js';
export { FileStore } from './file-store.js';
export { wouldRead } from './folders.js';
export { isRemote, resolveDataPath } from './paths.js';
export type { FileTable } from './registry.js';
export { FILES_DATABASE, FILES_SCHEMA, FileRegistry } from './registry.js';
