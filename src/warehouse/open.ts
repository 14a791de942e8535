import { setMaxListeners } from 'node:events';
import type { Problem } from '../support/errors.js';
import { redact } from '../support/secrets.js';
import type { Description, TableInfo, TableListing } from './catalog.js';
import { cancelled, withDeadline } from './deadline.js';
import type { Dialect } from './dialect.js';
import type { Connection, Driver, QueryHints, RowSink, StatementOptions } from './driver.js';
import type { WarehouseConfig } from './engine.js';
import { toWarehouseError, WarehouseError } from './errors.js';
import { Backoff, Pool } from './pool.js';
import { type Relation, relationKey } from './relation.js';
import type { Rows } from './rows.js';
import type { Warehouse, WarehouseOptions } from './warehouse.js';

/** Nothing is loaded or connected until the first call that needs it. */
export function openWarehouse(config: WarehouseConfig, options: WarehouseOptions = {}): Warehouse {
  return new PooledWarehouse(config, options);
}

type Send<Result> = (connection: Connection, options: StatementOptions) => Promise<Result>;

/** Relations that were asked for in one tick, and what the catalog says of each. */
interface LookUp {
  readonly relations: Relation[];
  readonly tables: Promise<Description[]>;
}

class PooledWarehouse implements Warehouse {
  readonly dialect: Dialect;
  readonly concurrency: number;
  cores?: number;
  queries = 0;
  private readonly ending = new AbortController();
  private readonly pool: Pool;
  private readonly running = new Set<Promise<unknown>>();
  private readonly described = new Map<string, Promise<TableInfo | undefined>>();
  private nextLookUp?: LookUp;
  private readonly hidingRows = new Set<string>();
  private loaded?: Driver;
  private loading?: Promise<Driver>;
  private closing?: Promise<void>;
  private readonly end = (): void => this.ending.abort();

  constructor(
    readonly config: WarehouseConfig,
    private readonly options: WarehouseOptions,
  ) {
    this.dialect = config.dialect;
    this.concurrency = Math.max(1, Math.min(config.threads, config.mostConnections ?? config.threads));
    const { signal } = this.ending;
    setMaxListeners(0, signal, ...(options.signal ? [options.signal] : []));
    this.pool = new Pool({ config, size: this.concurrency, signal, driver: () => this.driver(), trace: this.trace });
    if (options.signal?.aborted) this.end();
    options.signal?.addEventListener('abort', this.end);
  }

  async ready(): Promise<void> {
    this.pool.release(await this.pool.acquire());
  }

  query(sql: string, hints: QueryHints = {}): Promise<Rows> {
    return this.run(sql, (connection, options) => connection.query(sql, { ...options, ...hints }));
  }

  async stream(sql: string, sink: RowSink, hints: QueryHints = {}): Promise<void> {
    let delivered = false;
    const sinkErrors: unknown[] = [];
    const watchedSink: RowSink = async (batch) => {
      delivered = true;
      try {
        await sink(batch);
      } catch (error) {
        sinkErrors.push(error);
        throw error;
      }
    };
    const send: Send<void> = (connection, options) => connection.stream(sql, watchedSink, { ...options, ...hints });
    await this.run(sql, send, () => !delivered).catch((fault: unknown) => {
      throw sinkErrors.length > 0 ? sinkErrors[0] : fault;
    });
  }

  async write(sql: string, hints: QueryHints = {}): Promise<Rows> {
    if (!this.options.allowWrites) throw new WarehouseError('sql', 'This run is read-only, so it may not write.');
    const send: Send<Rows> = (connection, options) => connection.write(sql, { ...options, ...hints });
    return this.run(sql, send, () => false).finally(() => this.described.clear());
  }

  describe(relations: readonly Relation[]): Promise<(TableInfo | undefined)[]> {
    return Promise.all(relations.map((relation) => this.describeOne(relation)));
  }

  list(within: Omit<Relation, 'name'>): Promise<TableListing[]> {
    return this.askCatalog((driver) => driver.catalog.list((sql) => this.query(sql), within));
  }

  caveats(): readonly Problem[] {
    const hidden = [...this.hidingRows].map((name) => ({
      message: `Row-level security applies to ${name} on ${this.config.name}, so its checks see only the rows that this account may.`,
    }));
    return [...hidden, ...(this.loaded?.caveats?.() ?? [])];
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private async shutDown(): Promise<void> {
    this.end();
    this.options.signal?.removeEventListener('abort', this.end);
    await Promise.allSettled(this.running);
    await this.pool.close();
    await Promise.allSettled([this.loading?.then((driver) => driver.close())]);
  }

  private readonly trace = (line: string): void => this.options.trace?.(redact(line));

  private driver(): Promise<Driver> {
    if (this.ending.signal.aborted) return Promise.reject(cancelled());
    this.loading ??= this.config.loadDriver({ allowWrites: this.options.allowWrites ?? false }).then((driver) => {
      this.loaded = driver;
      return driver;
    });
    return this.loading;
  }

  private async askCatalog<Answer>(ask: (driver: Driver) => Promise<Answer>): Promise<Answer> {
    try {
      return await ask(await this.driver());
    } catch (error) {
      throw toWarehouseError(error);
    }
  }

  private describeOne(relation: Relation): Promise<TableInfo | undefined> {
    const key = relationKey(relation);
    const known = this.described.get(key);
    if (known) return known;
    this.nextLookUp ??= this.startLookUp();
    const at = this.nextLookUp.relations.push(relation) - 1;
    const table = this.nextLookUp.tables.then((tables) => {
      const found = tables[at];
      if (found instanceof WarehouseError) throw found;
      if (found?.hidesRows) this.hidingRows.add(relation.name);
      return found;
    });
    this.described.set(key, table);
    table.catch(() => this.described.delete(key));
    return table;
  }

  private startLookUp(): LookUp {
    const relations: Relation[] = [];
    const tables = new Promise((resolve) => setImmediate(resolve)).then(() => {
      this.nextLookUp = undefined;
      return this.askCatalog((driver) => driver.catalog.describe((sql) => this.query(sql), relations));
    });
    return { relations, tables };
  }

  private run<Result>(sql: string, send: Send<Result>, mayRepeat = (): boolean => true): Promise<Result> {
    const result = this.sendWithRetries(sql, send, mayRepeat).finally(() => this.running.delete(result));
    this.running.add(result);
    return result;
  }

  private async sendWithRetries<Result>(sql: string, send: Send<Result>, mayRepeat: () => boolean): Promise<Result> {
    const { signal } = this.ending;
    const timeoutSeconds = this.options.queryTimeoutSeconds || undefined;
    const late = (): WarehouseError =>
      new WarehouseError('timeout', `The query was cancelled after ${timeoutSeconds} s.`, {
        hint: 'Raise --query-timeout, or narrow the check with "where".',
      });
    const backoff = new Backoff(this.config.retries, signal, this.trace);
    let number = 0;
    for (;;) {
      const connection = await this.pool.acquire();
      this.cores = connection.cores;
      number ||= ++this.queries;
      this.trace(`query ${number}: ${sql}`);
      const started = performance.now();
      try {
        const result = await withDeadline(signal, timeoutSeconds, late, (limited) =>
          send(connection, { signal: limited, timeoutSeconds }),
        );
        this.trace(`query ${number} took ${Math.round(performance.now() - started)} ms`);
        this.pool.release(connection);
        return result;
      } catch (error) {
        // The server's own timer may fire just before ours, and the user should hear the same either way.
        const overdue = timeoutSeconds !== undefined && performance.now() - started >= timeoutSeconds * 990;
        const reported = toWarehouseError(error);
        const fault = reported.kind === 'timeout' && overdue ? late() : reported;
        // Not its message, which may quote a value that the caller knows to be hidden.
        this.trace(`query ${number} failed (${fault.kind})`);
        if (fault.kind === 'connection') this.pool.discard(connection);
        else this.pool.release(connection);
        if (!(mayRepeat() && (await backoff.allows(fault)))) throw fault;
      }
    }
  }
}
