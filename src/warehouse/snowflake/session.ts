import type { RowStatement, Connection as SdkConnection } from 'snowflake-sdk';
import type { RowSink, StatementOptions } from '../driver.js';
import { WarehouseError } from '../fault.js';
import type { Cell } from '../rows.js';
import { cellReader, kindOf } from './cells.js';
import { faultOf } from './faults.js';
import { createConnection, type Line, onLine, rawRows } from './sdk.js';
import type { SnowflakeSettings } from './settings.js';
import { connectionOptions } from './sign-in.js';
import { settlesWithin, untilAborted } from './waiting.js';

const BATCH_ROWS = 5000;
/** How long a cancel or a goodbye may take on a line that has stalled. */
const GRACE_MS = 3000;
const CANCEL_AGAIN_MS = 250;

/** What an account or a user may have set otherwise, and dq depends on. */
const SESSION_PARAMETERS = {
  ABORT_DETACHED_QUERY: true,
  AUTOCOMMIT: true,
  // In MB. Two chunks are in memory at a time.
  CLIENT_RESULT_CHUNK_SIZE: 48,
  MULTI_STATEMENT_COUNT: 1,
  ROWS_PER_RESULTSET: 0,
};

/** One sign-in. It runs any number of statements at once, each as HTTP requests of its own. */
export class Session {
  /** Statements whose line was lost, which may still be running. */
  private readonly orphans = new Set<RowStatement>();

  private constructor(
    private readonly connection: SdkConnection,
    private readonly line: Line,
    private readonly hangUp: AbortController,
  ) {}

  static async open(settings: SnowflakeSettings, signal: AbortSignal): Promise<Session> {
    const hangUp = new AbortController();
    const line = { signal: hangUp.signal, sessionParameters: { ...SESSION_PARAMETERS, TIMEZONE: settings.timezone } };
    const signIn = async (): Promise<SdkConnection> => {
      const connection = createConnection(await connectionOptions(settings, line.signal));
      // `connectAsync` resolves even when the sign-in is refused.
      return new Promise((resolve, reject) =>
        connection.connect((error) => (error ? reject(error) : resolve(connection))),
      );
    };
    try {
      return new Session(await untilAborted(onLine(line, signIn), signal), line, hangUp);
    } catch (error) {
      hangUp.abort();
      throw faultOf(error, 'login');
    }
  }

  get signedIn(): boolean {
    return this.connection.isUp();
  }

  /** After a lost line, makes sure that the service answers again, and ends what was left running. */
  async recover(): Promise<void> {
    await Promise.all([...this.orphans].map((statement) => this.cancel(statement)));
  }

  async run(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    const statement = await this.execute(sql, options);
    const types = statement.getColumns() ?? [];
    const columns = types.map((type) => ({ name: type.getName(), kind: kindOf(type.getType(), type.getScale()) }));
    const readers = types.map((type) => cellReader(type.getType()));
    const line = { ...this.line, fetching: true };
    const source = onLine(line, () => rawRows(statement));
    const raws: AsyncIterator<(string | null)[]> = source[Symbol.asyncIterator]();
    const nextBatch = async (): Promise<Cell[][]> => {
      const rows: Cell[][] = [];
      while (rows.length < BATCH_ROWS) {
        const { done, value } = await raws.next();
        if (done) break;
        rows.push(readers.map((read, at) => read(value[at] ?? null)));
      }
      return rows;
    };
    try {
      let left = statement.getNumRows();
      do {
        const rows = await untilAborted(onLine(line, nextBatch), options.signal).catch((error: unknown) => {
          throw faultOf(error, 'sql');
        });
        if (rows.length < Math.min(left, BATCH_ROWS)) {
          throw new WarehouseError('connection', 'Snowflake sent fewer rows than it announced.', { transient: true });
        }
        left -= rows.length;
        await sink({ columns, rows });
      } while (left > 0);
    } finally {
      source.destroy();
    }
  }

  async close(): Promise<void> {
    const goodbye = async (): Promise<void> => {
      await this.recover();
      await new Promise((resolve) => onLine(this.line, () => this.connection.destroy(resolve)));
    };
    await settlesWithin(goodbye(), GRACE_MS);
    this.hangUp.abort();
    // Where the goodbye did not get through, this fails at once and stops the heartbeat's timer.
    onLine(this.line, () => this.connection.destroy(() => {}));
  }

  private async execute(sqlText: string, { signal, timeoutSeconds }: StatementOptions): Promise<RowStatement> {
    await untilAborted(Promise.resolve(), signal);
    const parameters = timeoutSeconds ? { STATEMENT_TIMEOUT_IN_SECONDS: Math.ceil(timeoutSeconds) } : {};
    let complete: (error: unknown) => void = () => {};
    const outcome = new Promise<unknown>((resolve) => {
      complete = resolve;
    });
    const statement = onLine(this.line, () =>
      this.connection.execute({ sqlText, parameters, complete, streamResult: true, rowMode: 'array' }),
    );
    const error = await untilAborted(outcome, signal).catch(async (reason: unknown) => {
      await this.stop(statement, outcome);
      throw reason;
    });
    if (!error) return statement;
    const fault = faultOf(error, 'sql');
    if (fault.transient) this.orphans.add(statement);
    throw fault;
  }

  /** A cancel can overtake its statement and find nothing to end, so it is sent until the statement answers. */
  private async stop(statement: RowStatement, outcome: Promise<unknown>): Promise<void> {
    const deadline = Date.now() + GRACE_MS;
    this.orphans.add(statement);
    while (Date.now() < deadline) {
      if (!(await settlesWithin(this.cancel(statement), deadline - Date.now()))) return;
      if (await settlesWithin(outcome, CANCEL_AGAIN_MS)) return;
    }
  }

  /** Rejects only where the service cannot be reached. */
  private async cancel(statement: RowStatement): Promise<void> {
    const error = await new Promise((resolve) => onLine(this.line, () => statement.cancel(resolve)));
    const fault = error ? faultOf(error, 'sql') : undefined;
    if (fault?.transient && this.signedIn) throw fault;
    this.orphans.delete(statement);
  }
}
