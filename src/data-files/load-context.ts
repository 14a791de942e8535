/**
 * The state that the steps of loading one table share: its options, a database session, and the temporary tables and
 * files to delete at the end.
 */

import { rmSync } from 'node:fs';
import type { Problem } from '../support/index.js';
import type { Cell, WarehouseError } from '../warehouse/index.js';
import { relationSql } from '../warehouse/index.js';
import type { FileAccess } from './file-access.js';
import type { FileOptions } from './options.js';
import { escapeGlob } from './paths.js';
import { FILES_DATABASE, type FileTable } from './registry.js';
import type { FileDatabase, FileSession } from './session.js';
import { quoteText } from './sql.js';

let workTableCount = 0;

/** How the steps of a load report what does not stop it. */
interface LoadReporter {
  /** Registers a column's error, and returns SQL that raises it in any statement that evaluates that SQL. */
  deferError(column: string, error: WarehouseError): string;
  /** Records a notice for the user. */
  notify(notice: Problem): void;
}

export class FileLoadContext {
  readonly options: FileOptions;
  private readonly workTables = new Set<string>();
  private readonly workFiles: string[] = [];

  constructor(
    readonly table: FileTable,
    readonly database: FileDatabase,
    readonly session: FileSession,
    readonly access: FileAccess,
    readonly signal: AbortSignal,
    readonly reporter: LoadReporter,
  ) {
    this.options = table.source.options;
  }

  async run(sql: string): Promise<readonly (readonly Cell[])[]> {
    return (await this.session.run(sql, this.signal)).rows;
  }

  /** Returns how many rows the statement added. */
  async insert(sql: string): Promise<number> {
    return Number((await this.run(sql))[0]?.[0]);
  }

  /** Stores a query's rows in a work table and returns its name. It is dropped at the end, unless it backs the view. */
  async createWorkTable(select: string): Promise<string> {
    const name = `${FILES_DATABASE}.main.dq_stored_${++workTableCount}`;
    this.workTables.add(name);
    await this.run(`create table ${name} as ${select}`);
    return name;
  }

  /** Creates the view that checks query. `backingTable` is the work table that it reads, which is then kept. */
  async createView(select: string, backingTable?: string): Promise<void> {
    await this.run(`create or replace view ${relationSql(this.database.dialect, this.table.relation)} as ${select}`);
    if (backingTable) this.workTables.delete(backingTable);
  }

  /** A SQL literal that makes DuckDB read exactly this file, even if its name has glob characters. */
  fileSql(path: string): string {
    return quoteText(escapeGlob(this.access.readablePath(path)));
  }

  /** The path for a new temporary file, which is deleted at the end. */
  newWorkFile(): string {
    const file = this.access.newWorkFile();
    this.workFiles.push(file);
    return file;
  }

  async cleanUp(): Promise<void> {
    for (const file of this.workFiles) rmSync(file, { force: true });
    const neverAborted = new AbortController().signal;
    for (const name of this.workTables) await this.session.run(`drop table if exists ${name}`, neverAborted);
  }
}
