import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { unique } from '../../../support/collections.js';
import { WarehouseError } from '../../fault.js';
import { duckdbDialect } from '../dialect.js';
import { causeOf } from '../faults.js';
import type { Session } from '../session.js';
import { loadTable } from './load.js';
import { Loading } from './loading.js';
import { formatOf, isGlob, isRemote, literalPattern } from './paths.js';
import type { FileRegistry, FileTable } from './registry.js';
import type { Scratch } from './scratch.js';

/** One reading of a table, shared by every statement that waits for it. */
interface Reading {
  readonly done: Promise<void>;
  readonly stop: AbortController;
  waiters: number;
}

/** Turns files into tables, each once and only on demand, and remembers why any could not be read. */
export class FileStore {
  private readonly matches = new Map<string, string[]>();
  private readonly readings = new Map<FileTable, Reading>();
  private readonly underWay = new Set<Reading>();
  /** Faults of single columns, by the mark that their SQL raises. */
  private readonly spoiled: WarehouseError[] = [];

  constructor(
    private readonly registry: FileRegistry,
    private readonly scratch: Scratch,
    private readonly openSession: (signal: AbortSignal) => Promise<Session>,
  ) {}

  /** Finds the files while folders can still be listed. Returns every path that DuckDB has to be allowed to read. */
  async locate(session: Session, signal: AbortSignal): Promise<string[]> {
    const paths = unique(this.registry.all.flatMap(({ source }) => source.paths));
    const local = paths.filter((path) => !isRemote(path));
    for (const path of local) this.matches.set(path, await filesAt(path, session, signal));
    const files = [...this.matches.values()].flat();
    return unique([...local, ...files, ...files.map(literalPattern)]);
  }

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
    if (spoiled) return spoiled;
    if (!/\bVARCHAR\b|convert string/.test(fault.message) || this.mentionedIn(sql).length === 0) return fault;
    return new WarehouseError(fault.kind, fault.message, {
      hint: 'A column of a file is text if it holds words, or codes with leading zeros. "types" under "file:" changes that.',
      cause: fault.cause,
    });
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
    const stop = new AbortController();
    const done = this.read(table, stop.signal).finally(() => this.underWay.delete(reading));
    const reading: Reading = { done, stop, waiters: 0 };
    this.readings.set(table, reading);
    this.underWay.add(reading);
    return reading;
  }

  private async read(table: FileTable, signal: AbortSignal): Promise<void> {
    const session = await this.openSession(signal);
    const spoil = (fault: WarehouseError): string => `error('dq: spoiled column ${this.spoiled.push(fault) - 1}')`;
    const loading = new Loading(table, session, this.scratch, signal, spoil);
    try {
      await loadTable(loading, this.filesOf(table));
    } catch (cause) {
      if (cause instanceof WarehouseError) throw cause;
      const message = `Cannot read ${table.source.paths.join(', ') || table.relation.name}: ${causeOf(cause)}`;
      throw new WarehouseError('unreadable', message, { location: table.location, cause });
    } finally {
      await loading.tidy();
      session.close();
    }
  }

  private filesOf({ source, relation, location }: FileTable): string[] {
    const fault = (kind: 'missing' | 'unreadable', message: string, hint?: string): WarehouseError =>
      new WarehouseError(kind, message, { location, hint });
    if (source.contested) {
      throw fault(
        'unreadable',
        `Several files are named "${relation.name}": ${source.paths.join(', ')}.`,
        'Choose one with "path" under the table\'s "file:".',
      );
    }
    const files = source.paths.flatMap((path) => {
      if (isRemote(path)) throw fault('unreadable', `dq reads only local files, not ${path}.`, 'Download it first.');
      const found = this.matches.get(path);
      if (!found)
        throw fault('unreadable', `${path} was declared after the warehouse was opened.`, 'Name it under "files:".');
      if (found.length === 0)
        throw fault(
          'missing',
          isGlob(path) || existsSync(path) ? `No data file matches ${path}.` : `The file ${path} does not exist.`,
        );
      return found;
    });
    return unique(files);
  }
}

/** A folder stands for all the data files in and below it. */
async function filesAt(path: string, session: Session, signal: AbortSignal): Promise<string[]> {
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  if (!isFolder && existsSync(path)) return [path];
  if (!isFolder && !isGlob(path)) return [];
  const pattern = isFolder ? join(literalPattern(path), '**') : path;
  const { rows } = await session.run(`select file from glob(${duckdbDialect.text(pattern)}) order by file`, signal);
  const files = rows.flatMap(([file]) => file ?? []);
  return isFolder ? files.filter((file) => formatOf(file) && !/[\\/][._]/.test(file.slice(path.length))) : files;
}
