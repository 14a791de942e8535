/**
 * Opens one embedded DuckDB: applies the settings, attaches the database files, and then locks its configuration and
 * its access to any other file.
 */
import { statSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { join, sep } from 'node:path';
import type { DuckDBInstance } from '@duckdb/node-api';
import { FILES_DATABASE, FILES_SCHEMA, FileAccess, FileStore } from '../../data-files/index.js';
import { TempFolder } from '../../support/index.js';
import { WarehouseError } from '../../warehouse/index.js';
import { duckdbDialect } from './dialect.js';
import { conciseMessage } from './errors.js';
import { createInstance, DuckdbSession, withUnlockedSession } from './session.js';
import { type DatabaseFile, type DuckdbSettings, IN_MEMORY } from './settings.js';
import { ThreadLimiter } from './thread-limiter.js';

const { quote, text } = duckdbDialect;

export class Database {
  readonly files: FileStore;
  /** Set if the main database file does not exist, in a run that can continue with data files alone. */
  missingDatabaseError?: WarehouseError;
  private readonly temp = new TempFolder('dq-duckdb-');
  private readonly access = new FileAccess(this.temp.path, withUnlockedSession);
  private readonly limiter = new ThreadLimiter();
  private readonly handles: FileHandle[] = [];
  private searchPath = '';

  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly settings: DuckdbSettings,
  ) {
    this.files = new FileStore(settings.files, this.access, {
      dialect: duckdbDialect,
      openSession: () => this.session(),
      describeError: conciseMessage,
    });
  }

  static async open(settings: DuckdbSettings, allowWrites: boolean, signal: AbortSignal): Promise<Database> {
    const instance = await createInstance();
    const database = new Database(instance, settings);
    const session = new DuckdbSession(await instance.connect());
    try {
      await database.configure(session, signal);
      await database.attachAll(session, allowWrites, signal);
      await database.lock(session, signal);
    } catch (error) {
      session.close();
      await database.close();
      throw error;
    }
    session.close();
    return database;
  }

  /** Opens a new connection, whose search path ends with the tables of data files. */
  async session(): Promise<DuckdbSession> {
    const native = await this.instance.connect();
    await native.run(`set search_path = ${text(this.searchPath)}`).catch((error: unknown) => {
      native.closeSync();
      throw error;
    });
    return new DuckdbSession(native, this.limiter);
  }

  /** Closing any handle of a database file would release DuckDB's lock on it, so such a handle stays open. */
  closeAtEnd(handle: FileHandle): void {
    this.handles.push(handle);
  }

  async close(): Promise<void> {
    await this.files.close();
    this.limiter.close();
    this.instance.closeSync();
    await Promise.allSettled(this.handles.map((handle) => handle.close()));
    this.temp.remove();
  }

  private async configure(session: DuckdbSession, signal: AbortSignal): Promise<void> {
    const options = new Map([
      ['timezone', this.settings.timezone],
      ['temp_directory', join(this.temp.path, 'spill')],
      ['file_search_path', this.settings.baseDir],
      ...this.settings.options,
    ]);
    for (const [name, value] of options) {
      await session.run(`set global ${quote(name)} = ${text(value)}`, signal).catch((cause: unknown) => {
        throw new WarehouseError('login', `DuckDB refused the setting "${name}": ${conciseMessage(cause)}`, { cause });
      });
    }
  }

  private async attachAll(session: DuckdbSession, allowWrites: boolean, signal: AbortSignal): Promise<void> {
    const { main, attached, files, database, schema } = this.settings;
    // Data files get a database of their own. DuckDB's default one is detached, so that its name, `memory`, is free.
    await session.run(
      `attach '${IN_MEMORY}' as ${FILES_DATABASE}; use ${FILES_DATABASE}; detach memory; create schema ${FILES_SCHEMA}`,
      signal,
    );
    for (const file of [main, ...attached]) {
      if (file.path === IN_MEMORY || statSync(file.path, { throwIfNoEntry: false })) {
        for (const path of [file.path, `${file.path}.wal`]) this.files.stamps.record(path);
        await attach(session, file, allowWrites, signal);
        continue;
      }
      const missingDatabaseError = new WarehouseError('login', `The DuckDB database ${file.path} does not exist.`, {
        location: file.location,
        hint: 'Check "path", or build the database first. dq never creates one.',
      });
      if (file !== main || files.all.length === 0) throw missingDatabaseError;
      this.missingDatabaseError = missingDatabaseError;
    }
    // The search path is the default schema, then `main`, then the data files. It may name only schemas that exist.
    const { rows } = await session.run(
      `select database_name, schema_name from duckdb_schemas()
       where lower(database_name) = lower(${text(database)}) and lower(schema_name) in (lower(${text(schema)}), 'main')
       order by schema_name = 'main'`,
      signal,
    );
    const schemas = [...rows, [FILES_DATABASE, FILES_SCHEMA]];
    this.searchPath = schemas.map((parts) => parts.map((part) => quote(part ?? '')).join('.')).join(',');
  }

  /** Allows only the project's files and the temporary folder, and forbids any later change of settings. */
  private async lock(session: DuckdbSession, signal: AbortSignal): Promise<void> {
    const paths = [
      ...this.settings.allowedPaths,
      ...(await this.access.allow(this.settings.files.all, session, signal)),
    ];
    const directories = [...this.settings.allowedDirectories, this.temp.path].map((path) => path + sep);
    await session.run(
      `set allowed_paths = [${paths.map(text).join(', ')}];
       set allowed_directories = [${directories.map(text).join(', ')}];
       set enable_external_access = false;
       set lock_configuration = true`,
      signal,
    );
  }
}

async function attach(
  session: DuckdbSession,
  file: DatabaseFile,
  allowWrites: boolean,
  signal: AbortSignal,
): Promise<void> {
  const readOnly = file.path !== IN_MEMORY && (file.readOnly || !allowWrites);
  try {
    await session.run(`attach ${text(file.path)} as ${quote(file.name)} (type duckdb, read_only ${readOnly})`, signal);
  } catch (cause) {
    const locked = /Could not set lock|being used by another process/.test(conciseMessage(cause));
    throw new WarehouseError(locked ? 'connection' : 'login', `Cannot open ${file.path}: ${conciseMessage(cause)}`, {
      location: file.location,
      hint: locked ? 'A process that writes to a DuckDB file has it to itself. Close the other one.' : undefined,
      transient: locked,
      cause,
    });
  }
}
