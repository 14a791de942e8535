/**
 * Loads file tables on demand, each at most once, when a statement first names them. It keeps the notices and the
 * column errors that loading found, and adds them to the errors of later statements.
 */

import type { Problem } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { setOptionHint } from './errors.js';
import type { FileAccess } from './file-access.js';
import { loadTable } from './load.js';
import { FileLoadContext } from './load-context.js';
import type { FileRegistry, FileTable } from './registry.js';
import type { FileDatabase } from './session.js';
import { FileStamps } from './stamps.js';

/** One load of a table, shared by every statement that waits for it. It is cancelled if they all stop waiting. */
interface TableLoad {
  readonly done: Promise<void>;
  readonly controller: AbortController;
  waiters: number;
}

/** Hints for DuckDB errors that may come from a column type that dq inferred. */
const TYPE_HINTS: readonly (readonly [RegExp, string])[] = [
  [
    /'\d{4}-\d\d-\d\d[^']*' to INT64|BIGINT.*(DATE|TIMESTAMP)|(DATE|TIMESTAMP).*BIGINT/,
    `A column of bare digits is read as numbers. For dates such as 20240131, ${setOptionHint('date_format: "%Y%m%d"')}.`,
  ],
  [
    /\bVARCHAR\b|convert string/,
    'A column of a file is text if it holds words, or codes with leading zeros. "types" under "file:" changes that.',
  ],
];

export class FileStore {
  readonly stamps = new FileStamps();
  private readonly loadedFiles = new Map<FileTable, readonly string[]>();
  private readonly loads = new Map<FileTable, TableLoad>();
  private readonly inProgress = new Set<TableLoad>();
  /**
   * Errors of single columns, deferred until a statement reads the column. The SQL that raises one carries its index in
   * this list.
   */
  private readonly deferredErrors: WarehouseError[] = [];
  /** The deferred errors that no statement has raised yet, each with its column's name. */
  private readonly unraisedErrors = new Map<WarehouseError, string>();
  private readonly notices: Problem[] = [];

  constructor(
    private readonly registry: FileRegistry,
    private readonly access: FileAccess,
    private readonly database: FileDatabase,
  ) {}

  has(name: string): boolean {
    return this.registry.named(name) !== undefined;
  }

  async load(name: string, signal: AbortSignal): Promise<void> {
    const table = this.registry.named(name);
    if (!table) return;
    signal.throwIfAborted();
    const tableLoad = this.loads.get(table) ?? this.startLoad(table);
    tableLoad.waiters++;
    await new Promise<void>((resolve, reject) => {
      const stopWaiting = (): void => {
        tableLoad.waiters -= 1;
        if (tableLoad.waiters === 0 && this.inProgress.has(tableLoad)) {
          this.loads.delete(table);
          tableLoad.controller.abort();
        }
        reject(signal.reason);
      };
      signal.addEventListener('abort', stopWaiting, { once: true });
      tableLoad.done.then(resolve, reject).finally(() => signal.removeEventListener('abort', stopWaiting));
    });
  }

  /**
   * Loads each table whose name appears in `sql`. Errors are ignored here: the statement then reports the table as
   * missing.
   */
  async loadMentioned(sql: string, signal: AbortSignal): Promise<void> {
    for (const { relation } of this.mentionedIn(sql)) await this.load(relation.name, signal).catch(() => {});
  }

  /**
   * Improves a statement's error: replaces a deferred error's marker with the real error, or adds a hint about inferred
   * types.
   */
  explain(error: WarehouseError, sql: string): WarehouseError {
    const index = /dq: unreadable column (\d+)/.exec(error.message)?.[1];
    const deferred = index === undefined ? undefined : this.deferredErrors[Number(index)];
    // The kind is `sql` because only this statement failed. Others may still read the table.
    if (deferred) {
      this.unraisedErrors.delete(deferred);
      return new WarehouseError('sql', deferred.message, deferred);
    }
    const hint = TYPE_HINTS.find(([pattern]) => pattern.test(error.message))?.[1];
    if (!hint || this.mentionedIn(sql).length === 0) return error;
    return new WarehouseError(error.kind, error.message, { hint, cause: error.cause });
  }

  /** Adds to a missing-table error the unread files that may have been meant. */
  explainMissing(error: WarehouseError, name: string): WarehouseError {
    const hint = this.registry.describeUnread(name);
    return hint ? new WarehouseError(error.kind, error.message, { hint, cause: error.cause }) : error;
  }

  /** The files that a table was loaded from. It has none before that. */
  filesOf(table: FileTable): { readonly path: string; readonly readablePath: string }[] {
    return (this.loadedFiles.get(table) ?? []).map((path) => ({ path, readablePath: this.access.readablePath(path) }));
  }

  /** The notices from loading, and one for each unreadable column that no check read. */
  caveats(): Problem[] {
    const unreadColumns = [...this.unraisedErrors].map(([{ code, location }, column]) => ({
      code,
      location,
      message: `Column "${column}" cannot be read here. No verdict depends on it.`,
      hint: 'A check of that column would say why.',
    }));
    return [...this.notices, ...unreadColumns];
  }

  async close(): Promise<void> {
    for (const { controller } of this.inProgress) controller.abort();
    await Promise.allSettled([...this.inProgress].map(({ done }) => done));
  }

  private mentionedIn(sql: string): FileTable[] {
    const lower = sql.toLowerCase();
    return this.registry.all.filter(({ relation }) =>
      lower.includes(relation.name.toLowerCase().replaceAll('"', '""')),
    );
  }

  private startLoad(table: FileTable): TableLoad {
    // From here on, no spec may change the table's files or options.
    table.isFinal = true;
    const controller = new AbortController();
    const done = this.runLoad(table, controller.signal).finally(() => this.inProgress.delete(tableLoad));
    const tableLoad: TableLoad = { done, controller, waiters: 0 };
    this.loads.set(table, tableLoad);
    this.inProgress.add(tableLoad);
    return tableLoad;
  }

  private async runLoad(table: FileTable, signal: AbortSignal): Promise<void> {
    const session = await this.database.openSession();
    const notices: Problem[] = [];
    const deferError = (column: string, error: WarehouseError): string => {
      this.unraisedErrors.set(error, column);
      const index = this.deferredErrors.length;
      this.deferredErrors.push(error);
      return `error('dq: unreadable column ${index}')`;
    };
    const notify = (notice: Problem): void => {
      // A table of many files gets each notice once.
      if (!notices.some(({ hint }) => hint === notice.hint)) notices.push({ code: 'data_file_unreadable', ...notice });
    };
    const context = new FileLoadContext(table, this.database, session, this.access, signal, { deferError, notify });
    try {
      const files = await this.access.resolveFiles(table, signal, notify);
      for (const path of files) this.stamps.record(this.access.readablePath(path));
      await loadTable(context, files);
      this.loadedFiles.set(table, files);
      this.notices.push(...notices);
    } catch (cause) {
      if (cause instanceof WarehouseError) throw cause;
      const message = `Cannot read ${table.source.paths.join(', ') || table.relation.name}: ${this.database.describeError(cause)}`;
      throw new WarehouseError('unreadable', message, { location: table.location, cause });
    } finally {
      await context.cleanUp();
      session.close();
    }
  }
}
