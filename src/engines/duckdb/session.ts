/** One native DuckDB connection, with read-only queries, streaming and interruption. */
import type {
  DuckDBConnection,
  DuckDBPreparedStatement,
  DuckDBResult,
  DuckDBInstance as Instance,
} from '@duckdb/node-api';
import type { Cell, RowSink, Rows } from '../../warehouse/index.js';
import { WarehouseError } from '../../warehouse/index.js';
import { DuckDBInstance, ResultReturnType, StatementType } from './native.js';
import type { ThreadLimiter } from './thread-limiter.js';
import { readChunkRows, readResultColumns } from './values.js';

const INTERRUPT_EVERY_MS = 10;

/** Table functions that change the session from inside a SELECT. */
const SESSION_CHANGING_FUNCTIONS = /\b(from|join)\s+(en|dis)able_(logging|profiling|peg_parser)\s*\(/i;

/** An empty database in memory, which fetches no extension and reads no stored secret. */
export function createInstance(): Promise<Instance> {
  return DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_persistent_secrets: 'false',
  });
}

/** Runs `work` in a new, empty database that is not locked, and then closes it. */
export async function withUnlockedSession<Result>(work: (session: DuckdbSession) => Promise<Result>): Promise<Result> {
  const instance = await createInstance();
  const session = new DuckdbSession(await instance.connect());
  return work(session).finally(() => {
    session.close();
    instance.closeSync();
  });
}

/** Its calls wait for a free thread, and are interrupted by their signal. DuckDB's errors are passed on unchanged. */
export class DuckdbSession {
  /** A session for set-up has no limiter: waiting behind long statements would make connecting time out. */
  constructor(
    private readonly native: DuckDBConnection,
    private readonly limiter?: ThreadLimiter,
  ) {}

  /** Runs any number of statements of any kind. */
  async run(sql: string, signal: AbortSignal): Promise<Rows> {
    const result = await this.call(signal, () => this.native.run(sql));
    const rows: Cell[][] = [];
    for (let at = 0; at < result.chunkCount; at++) rows.push(...readChunkRows(result.getChunk(at)));
    return { columns: readResultColumns(result), rows };
  }

  /**
   * Runs one SELECT in a read-only transaction. A `whole` result is computed before its first row is delivered, and a
   * `streamed` one as it is fetched.
   */
  async select(sql: string, sink: RowSink, signal: AbortSignal, mode: 'whole' | 'streamed'): Promise<void> {
    let complete: boolean;
    try {
      const result = await this.call(signal, async () => {
        await this.native.run('begin transaction read only');
        const prepared = await this.prepareSelect(sql);
        return (mode === 'streamed' ? prepared.stream() : prepared.run()).finally(() => prepared.destroySync());
      });
      complete = await this.deliver(result, sink, signal);
    } finally {
      await this.rollBack();
    }
    if (complete) return;
    // A stream that fails just ends early, with no error. Computing the same values unstreamed raises the error.
    await this.select(`select max(hash(t)) from (${sql.replace(/[\s;]+$/, '')}\n) as t`, () => {}, signal, 'whole');
    throw new WarehouseError('sql', 'The statement failed before its last row.');
  }

  /** Rejects unless `sql` is a single, valid SELECT. */
  async assertSelect(sql: string, signal: AbortSignal): Promise<void> {
    (await this.call(signal, () => this.prepareSelect(sql))).destroySync();
  }

  /** Ends the open transaction, if there is one. */
  async rollBack(): Promise<void> {
    await this.native.run('rollback').catch(() => {});
  }

  close(): void {
    this.native.closeSync();
  }

  private async prepareSelect(sql: string): Promise<DuckDBPreparedStatement> {
    const statements = await this.native.extractStatements(sql);
    if (statements.count > 1) {
      throw new WarehouseError('sql', `A check must be a single statement, and this is ${statements.count}.`, {
        hint: 'Remove the ";" and what follows it. A PIVOT counts as one only if it lists its values with IN.',
      });
    }
    const prepared = await statements.prepare(0);
    if (prepared.statementType === StatementType.SELECT && !SESSION_CHANGING_FUNCTIONS.test(sql)) return prepared;
    prepared.destroySync();
    throw new WarehouseError('sql', 'Checks are read-only, and this statement would change something.');
  }

  /** Passes the result's chunks to `sink`. Returns false if the result ended early. */
  private async deliver(result: DuckDBResult, sink: RowSink, signal: AbortSignal): Promise<boolean> {
    const columns = readResultColumns(result);
    for (let first = true; ; first = false) {
      const chunk = await this.call(signal, () => result.fetchChunk());
      signal.throwIfAborted();
      if (result.returnType === ResultReturnType.INVALID) return false;
      const rows = chunk?.rowCount ? readChunkRows(chunk) : [];
      if (first || rows.length > 0) await sink({ columns, rows });
      if (rows.length === 0) return true;
    }
  }

  /** Makes one native call once a thread is free, and interrupts it if `signal` aborts. */
  private call<Result>(signal: AbortSignal, native: () => Promise<Result>): Promise<Result> {
    if (!this.limiter) return native();
    return this.limiter.run(signal, async () => {
      let timer: NodeJS.Timeout | undefined;
      // An interrupt that comes just before a statement starts is lost, so it is repeated.
      const interrupt = (): void => {
        this.native.interrupt();
        timer = setTimeout(interrupt, INTERRUPT_EVERY_MS);
      };
      signal.addEventListener('abort', interrupt, { once: true });
      try {
        return await native();
      } finally {
        signal.removeEventListener('abort', interrupt);
        clearTimeout(timer);
      }
    });
  }
}
