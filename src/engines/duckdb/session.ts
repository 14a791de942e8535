import type {
  DuckDBConnection,
  DuckDBPreparedStatement,
  DuckDBResult,
  DuckDBInstance as Instance,
} from '@duckdb/node-api';
import type { RowSink } from '../../warehouse/driver.js';
import { WarehouseError } from '../../warehouse/errors.js';
import type { Cell, Rows } from '../../warehouse/rows.js';
import { DuckDBInstance, ResultReturnType, StatementType } from './native.js';
import type { ThreadLimiter } from './thread-limiter.js';
import { cellsOf, columnsOf } from './values.js';

const INTERRUPT_EVERY_MS = 10;

/** Table functions that change the session from inside a SELECT. */
const SWITCHES = /\b(from|join)\s+(en|dis)able_(logging|profiling|peg_parser)\s*\(/i;

/** An empty database in memory, which fetches no extension and reads no stored secret. */
export function newInstance(): Promise<Instance> {
  return DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_persistent_secrets: 'false',
  });
}

/** Runs `work` in a new, empty database that is not locked, and then closes it. */
export async function withUnlockedSession<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
  const instance = await newInstance();
  const session = new Session(await instance.connect());
  return work(session).finally(() => {
    session.close();
    instance.closeSync();
  });
}

/** One native connection, whose calls wait their turn and stop on a signal. DuckDB's errors pass through as they are. */
export class Session {
  /** One that only sets things up takes no turns: behind long statements, connecting would time out. */
  constructor(
    private readonly native: DuckDBConnection,
    private readonly turns?: ThreadLimiter,
  ) {}

  /** Any number of statements of any kind. */
  async run(sql: string, signal: AbortSignal): Promise<Rows> {
    const result = await this.call(signal, () => this.native.run(sql));
    const rows: Cell[][] = [];
    for (let at = 0; at < result.chunkCount; at++) rows.push(...cellsOf(result.getChunk(at)));
    return { columns: columnsOf(result), rows };
  }

  /** One SELECT in a read-only transaction. A streamed result is computed as it is fetched. */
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
    // A stream that fails only ends early, without its error. Computing the same values again brings the error out.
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
    if (prepared.statementType === StatementType.SELECT && !SWITCHES.test(sql)) return prepared;
    prepared.destroySync();
    throw new WarehouseError('sql', 'Checks are read-only, and this statement would change something.');
  }

  /** Returns whether the result came to its proper end. */
  private async deliver(result: DuckDBResult, sink: RowSink, signal: AbortSignal): Promise<boolean> {
    const columns = columnsOf(result);
    for (let first = true; ; first = false) {
      const chunk = await this.call(signal, () => result.fetchChunk());
      signal.throwIfAborted();
      if (result.returnType === ResultReturnType.INVALID) return false;
      const rows = chunk?.rowCount ? cellsOf(chunk) : [];
      if (first || rows.length > 0) await sink({ columns, rows });
      if (rows.length === 0) return true;
    }
  }

  private call<Result>(signal: AbortSignal, native: () => Promise<Result>): Promise<Result> {
    if (!this.turns) return native();
    return this.turns.take(signal, async () => {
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
