/**
 * The scratch database of cross-warehouse checks: a DuckDB in memory, with one thread, a memory limit and no access to
 * the user's files.
 */
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { TempFolder } from '../../support/index.js';
import type { Scratch, ScratchSpace } from '../../warehouse/index.js';
import { cancelledError, collectRows, type Rows } from '../../warehouse/index.js';
import { duckdbDialect } from './dialect.js';
import { toDuckdbError } from './errors.js';
import { createInstance, DuckdbSession } from './session.js';
import { ThreadLimiter } from './thread-limiter.js';

const MEMORY_MB = 256;
/** DuckDB gives each column of a query buffers that it cannot move to disk, however few the rows. */
const MEMORY_MB_PER_COLUMN = 0.5;

export class DuckdbScratch implements Scratch {
  private readonly temp = new TempFolder('dq-duckdb-');
  /** A session can be interrupted only if it has a limiter. */
  private readonly limiter = new ThreadLimiter();
  private memoryMb = MEMORY_MB;
  private lastCall: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly instance: DuckDBInstance,
    private readonly signal: AbortSignal,
  ) {}

  static async create(signal: AbortSignal): Promise<Scratch> {
    const scratch = new DuckdbScratch(await createInstance(), signal);
    const native = await scratch.instance.connect();
    // With these optimizers off, a join always holds its right side in memory, so a query can keep wide rows out of it.
    await native
      .run(
        `set global timezone = 'UTC';
         set threads = 1;
         set global disabled_optimizers = 'join_order,build_side_probe_side';
         set memory_limit = '${MEMORY_MB}MB';
         set allowed_configs = ['memory_limit'];
         set temp_directory = ${duckdbDialect.text(scratch.temp.path)};
         set enable_external_access = false;
         set lock_configuration = true`,
      )
      .finally(() => native.closeSync());
    return scratch;
  }

  async open(): Promise<ScratchSpace> {
    const { signal } = this;
    const native = await this.instance.connect();
    const session = new DuckdbSession(native, this.limiter);
    let isClosed = false;
    const call = <Result>(work: () => Promise<Result>): Promise<Result> =>
      this.enqueue(async () => {
        if (isClosed || signal.aborted) throw cancelledError();
        return work().catch((error: unknown) => {
          throw toDuckdbError(error, signal);
        });
      });
    return {
      run: (sql) => call(() => session.run(sql, signal)),
      append: (table, rows) => call(() => append(native, table, rows)),
      allowColumns: (count) =>
        call(async () => {
          const needed = Math.ceil(count * MEMORY_MB_PER_COLUMN);
          if (needed <= this.memoryMb) return;
          await session.run(`set memory_limit = '${needed}MB'`, signal);
          this.memoryMb = needed;
        }),
      stream: (sql, sink) => call(() => session.select(sql, sink, signal, 'streamed')),
      query: (sql) => collectRows((sink) => call(() => session.select(sql, sink, signal, 'whole'))),
      close: () => {
        isClosed = true;
        return this.enqueue(async () => session.close());
      },
    };
  }

  close(): void {
    this.limiter.close();
    this.instance.closeSync();
    this.temp.remove();
  }

  /** Runs one call at a time, so that each has all of the memory, and DuckDB warehouses keep their share of threads. */
  private enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.lastCall.then(work);
    this.lastCall = result.catch(() => undefined);
    return result;
  }
}

async function append(native: DuckDBConnection, table: string, rows: Rows['rows']): Promise<void> {
  const appender = await native.createAppender(table, 'main', 'temp');
  try {
    for (const row of rows) {
      for (const cell of row) {
        if (cell === null) appender.appendNull();
        else appender.appendVarchar(cell);
      }
      appender.endRow();
    }
    appender.flushSync();
  } finally {
    appender.closeSync();
  }
}
