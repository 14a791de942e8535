import type { RowStatement, Connection as SdkConnection } from 'snowflake-sdk';
import { cancelled, settlesWithin, stoppable } from '../../warehouse/deadline.js';
import type { RowSink, StatementOptions } from '../../warehouse/driver.js';
import { WarehouseError } from '../../warehouse/errors.js';
import { CANCEL_GRACE_MS, ROWS_PER_BATCH } from '../../warehouse/network.js';
import type { Cell } from '../../warehouse/rows.js';
import { cellReader, kindOf } from './cells.js';
import { faultOf } from './errors.js';
import { type Line, loadSdk, onLine, rawRows } from './sdk.js';
import type { SnowflakeSettings } from './settings.js';
import { connectionOptions } from './sign-in.js';

const LONGEST_TIMEOUT_SECONDS = 604_800;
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
    private readonly address: string,
    private readonly line: Line,
    private readonly hangUp: AbortController,
  ) {}

  static async open(settings: SnowflakeSettings, signal: AbortSignal): Promise<Session> {
    const hangUp = new AbortController();
    const sessionParameters = {
      ...SESSION_PARAMETERS,
      TIMEZONE: settings.timezone,
      ...(settings.stageHost && { S3_STAGE_VPCE_DNS_NAME: settings.stageHost }),
    };
    const line = { signal: hangUp.signal, sessionParameters };
    const signIn = async (): Promise<SdkConnection> => {
      const connection = loadSdk().createConnection(await connectionOptions(settings, line.signal));
      // `connectAsync` resolves even when the sign-in is refused.
      return new Promise((resolve, reject) =>
        connection.connect((error) => (error ? reject(error) : resolve(connection))),
      );
    };
    try {
      const connection = await stoppable(onLine(line, signIn), signal, () => {});
      return new Session(connection, settings.address, line, hangUp);
    } catch (error) {
      hangUp.abort();
      throw faultOf(error, settings.address, 'login');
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
      while (rows.length < ROWS_PER_BATCH) {
        const { done, value } = await raws.next();
        if (done) break;
        rows.push(readers.map((read, at) => read(value[at] ?? null)));
      }
      return rows;
    };
    try {
      let left = statement.getNumRows();
      do {
        const rows = await stoppable(onLine(line, nextBatch), options.signal, () => {}).catch((error: unknown) => {
          throw faultOf(error, this.address, 'statement');
        });
        if (rows.length < Math.min(left, ROWS_PER_BATCH)) {
          throw new WarehouseError('connection', 'Snowflake sent fewer rows than it announced.', { transient: true });
        }
        left -= rows.length;
        await sink({ columns, rows });
      } while (left > 0);
    } finally {
      // A chunk that was being fetched ahead may yet fail.
      source.on('error', () => {}).destroy();
    }
  }

  async close(): Promise<void> {
    const goodbye = async (): Promise<void> => {
      await this.recover();
      await new Promise((resolve) => onLine(this.line, () => this.connection.destroy(resolve)));
    };
    await settlesWithin(goodbye(), CANCEL_GRACE_MS);
    this.hangUp.abort();
    // Where the goodbye did not get through, this fails at once and stops the heartbeat's timer.
    onLine(this.line, () => this.connection.destroy(() => {}));
  }

  private async execute(sqlText: string, options: StatementOptions): Promise<RowStatement> {
    const { signal, timeoutSeconds, session } = options;
    if (signal.aborted) throw cancelled();
    // These apply to this statement alone.
    const parameters = {
      ...(timeoutSeconds && {
        STATEMENT_TIMEOUT_IN_SECONDS: Math.min(Math.ceil(timeoutSeconds), LONGEST_TIMEOUT_SECONDS),
      }),
      ...(session?.query_tag && { QUERY_TAG: session.query_tag }),
    };
    let complete: (error: unknown) => void = () => {};
    const outcome = new Promise<unknown>((resolve) => {
      complete = resolve;
    });
    const statement = onLine(this.line, () =>
      this.connection.execute({ sqlText, parameters, complete, streamResult: true, rowMode: 'array' }),
    );
    const error = await stoppable(outcome, signal, () => this.stop(statement, outcome));
    if (!error) return statement;
    const fault = faultOf(error, this.address, 'statement');
    if (fault.transient) this.orphans.add(statement);
    throw fault;
  }

  /** A cancel can overtake its statement and find nothing to end, so it is sent until the statement answers. */
  private async stop(statement: RowStatement, outcome: Promise<unknown>): Promise<void> {
    const deadline = Date.now() + CANCEL_GRACE_MS;
    this.orphans.add(statement);
    while (Date.now() < deadline) {
      if (!(await settlesWithin(this.cancel(statement), deadline - Date.now()))) return;
      if (await settlesWithin(outcome, CANCEL_AGAIN_MS)) return;
    }
  }

  /** Rejects only where the service cannot be reached. */
  private async cancel(statement: RowStatement): Promise<void> {
    const error = await new Promise((resolve) => onLine(this.line, () => statement.cancel(resolve)));
    const fault = error ? faultOf(error, this.address, 'statement') : undefined;
    if (fault?.transient && this.signedIn) throw fault;
    this.orphans.delete(statement);
  }
}
