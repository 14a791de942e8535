import type { Problem } from '../support/errors.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { FileAccess } from './access.js';
import { loadTable } from './load.js';
import { FileLoadContext, setOption } from './load-context.js';
import type { FileRegistry, FileTable } from './registry.js';
import type { FileDatabase } from './session.js';

/** One reading of a table, shared by every statement that waits for it. */
interface Reading {
  readonly done: Promise<void>;
  readonly stop: AbortController;
  waiters: number;
}

/** For DuckDB's complaints about a type that dq chose. */
const TYPE_HINTS: readonly (readonly [RegExp, string])[] = [
  [
    /'\d{4}-\d\d-\d\d[^']*' to INT64|BIGINT.*(DATE|TIMESTAMP)|(DATE|TIMESTAMP).*BIGINT/,
    `A column of bare digits is read as numbers. For dates such as 20240131, ${setOption('date_format: "%Y%m%d"')}.`,
  ],
  [
    /\bVARCHAR\b|convert string/,
    'A column of a file is text if it holds words, or codes with leading zeros. "types" under "file:" changes that.',
  ],
];

/** Turns files into tables, each once and only on demand, and remembers why any could not be read. */
export class FileStore {
  private readonly readings = new Map<FileTable, Reading>();
  private readonly underWay = new Set<Reading>();
  /** Faults of single columns, by the mark that their SQL raises. */
  private readonly spoiled: WarehouseError[] = [];
  /** Those that no statement has raised, with their columns. */
  private readonly untold = new Map<WarehouseError, string>();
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
    const reading = this.readings.get(table) ?? this.start(table);
    reading.waiters++;
    await new Promise<void>((resolve, reject) => {
      const leave = (): void => {
        if (--reading.waiters === 0 && this.underWay.has(reading)) {
          this.readings.delete(table);
          reading.stop.abort();
        }
        reject(signal.reason);
      };
      signal.addEventListener('abort', leave, { once: true });
      reading.done.then(resolve, reject).finally(() => signal.removeEventListener('abort', leave));
    });
  }

  /** Loads each table whose name stands in `sql`. One that fails is left to the statement to miss. */
  async loadMentioned(sql: string, signal: AbortSignal): Promise<void> {
    for (const { relation } of this.mentionedIn(sql)) await this.load(relation.name, signal).catch(() => {});
  }

  /** Puts what is known about the files in place of, or beside, a statement's fault. */
  explain(fault: WarehouseError, sql: string): WarehouseError {
    const mark = /dq: spoiled column (\d+)/.exec(fault.message)?.[1];
    const spoiled = mark === undefined ? undefined : this.spoiled[Number(mark)];
    // Only this statement failed on the data. Others may still read the table.
    if (spoiled) {
      this.untold.delete(spoiled);
      return new WarehouseError('sql', spoiled.message, spoiled);
    }
    const hint = TYPE_HINTS.find(([pattern]) => pattern.test(fault.message))?.[1];
    if (!hint || this.mentionedIn(sql).length === 0) return fault;
    return new WarehouseError(fault.kind, fault.message, { hint, cause: fault.cause });
  }

  /** Names the files that may have been meant by a table that is missing. */
  explainMissing(fault: WarehouseError, name: string): WarehouseError {
    const hint = this.registry.describeUnread(name);
    return hint ? new WarehouseError(fault.kind, fault.message, { hint, cause: fault.cause }) : fault;
  }

  caveats(): Problem[] {
    const unreadColumns = [...this.untold].map(([{ location }, column]) => ({
      location,
      message: `Column "${column}" cannot be read here. No verdict depends on it.`,
      hint: 'A check of that column would say why.',
    }));
    return [...this.notices, ...unreadColumns];
  }

  async close(): Promise<void> {
    for (const { stop } of this.underWay) stop.abort();
    await Promise.allSettled([...this.underWay].map(({ done }) => done));
  }

  private mentionedIn(sql: string): FileTable[] {
    const lower = sql.toLowerCase();
    return this.registry.all.filter(({ relation }) =>
      lower.includes(relation.name.toLowerCase().replaceAll('"', '""')),
    );
  }

  private start(table: FileTable): Reading {
    table.settled = true;
    const stop = new AbortController();
    const done = this.read(table, stop.signal).finally(() => this.underWay.delete(reading));
    const reading: Reading = { done, stop, waiters: 0 };
    this.readings.set(table, reading);
    this.underWay.add(reading);
    return reading;
  }

  private async read(table: FileTable, signal: AbortSignal): Promise<void> {
    const session = await this.database.openSession();
    const notices: Problem[] = [];
    const spoil = (column: string, fault: WarehouseError): string => {
      this.untold.set(fault, column);
      return `error('dq: spoiled column ${this.spoiled.push(fault) - 1}')`;
    };
    const notify = (notice: Problem): void => {
      // A table of many files gets each notice once.
      if (!notices.some(({ hint }) => hint === notice.hint)) notices.push(notice);
    };
    const loading = new FileLoadContext(table, this.database, session, this.access, signal, spoil, notify);
    try {
      await loadTable(loading, await this.access.filesOf(table, signal, notify));
      this.notices.push(...notices);
    } catch (cause) {
      if (cause instanceof WarehouseError) throw cause;
      const message = `Cannot read ${table.source.paths.join(', ') || table.relation.name}: ${this.database.describeError(cause)}`;
      throw new WarehouseError('unreadable', message, { location: table.location, cause });
    } finally {
      await loading.tidy();
      session.close();
    }
  }
}
