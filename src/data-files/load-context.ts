import { rmSync } from 'node:fs';
import type { Problem } from '../support/errors.js';
import { redact } from '../support/secrets.js';
import { formatCount, plural } from '../support/wording.js';
import { relationSql } from '../warehouse/dialect.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Cell } from '../warehouse/rows.js';
import type { FileAccess } from './access.js';
import type { FileOptions } from './options.js';
import { literalPattern } from './paths.js';
import { FILES_DATABASE, type FileTable } from './registry.js';
import type { FileDatabase, FileSession } from './session.js';
import { quoteText } from './sql.js';

let tables = 0;

/** What the steps of reading one table share: its options, a session, and things to throw away at the end. */
export class FileLoadContext {
  readonly options: FileOptions;
  private readonly workTables = new Set<string>();
  private readonly workFiles: string[] = [];

  /** `spoil` gives SQL that raises a column's fault in whichever statement evaluates it. `notify` gives a notice. */
  constructor(
    readonly table: FileTable,
    readonly database: FileDatabase,
    readonly session: FileSession,
    readonly access: FileAccess,
    readonly signal: AbortSignal,
    readonly spoil: (column: string, fault: WarehouseError) => string,
    readonly notify: (notice: Problem) => void,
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

  /** Stores a query's rows and returns the table's name. It is dropped at the end unless it is published. */
  async store(select: string): Promise<string> {
    const name = `${FILES_DATABASE}.main.dq_stored_${++tables}`;
    this.workTables.add(name);
    await this.run(`create table ${name} as ${select}`);
    return name;
  }

  async publish(select: string, storedIn?: string): Promise<void> {
    await this.run(`create or replace view ${relationSql(this.database.dialect, this.table.relation)} as ${select}`);
    if (storedIn) this.workTables.delete(storedIn);
  }

  /** The literal by which DuckDB reads just this file. */
  fileSql(path: string): string {
    return quoteText(literalPattern(this.access.reach(path)));
  }

  workFile(): string {
    const file = this.access.newWorkFile();
    this.workFiles.push(file);
    return file;
  }

  async tidy(): Promise<void> {
    for (const file of this.workFiles) rmSync(file, { force: true });
    const unstoppable = new AbortController().signal;
    for (const name of this.workTables) await this.session.run(`drop table if exists ${name}`, unstoppable);
  }
}

export function unreadable(file: string, line: number | undefined, message: string, hint?: string): WarehouseError {
  return new WarehouseError('unreadable', message, { location: { file, line }, hint });
}

/** Compares dq's own count of a file's records with the rows that DuckDB stored. */
export function assertAllLoaded(file: string, counted: number, loaded: number): void {
  if (counted === loaded) return;
  throw unreadable(
    file,
    undefined,
    `This file has ${plural(counted, 'record')}, but ${formatCount(loaded)} could be loaded.`,
    'If it was being written, run again once it is complete. Otherwise export it again.',
  );
}

/** The way out of a fault, as the option to write. */
export function setOption(option: string): string {
  return `set \`${option}\` under the table's "file:"`;
}

/** A value from a file, for a message. */
export function excerpt(value: string): string {
  const masked = redact(value);
  return JSON.stringify(masked.length > 60 ? `${masked.slice(0, 60)}…` : masked);
}
