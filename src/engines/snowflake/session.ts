/**
 * One signed-in Snowflake session. It runs any number of statements at once, each by its own HTTP requests, and cancels
 * those that dq abandons.
 */
import type { RowStatement, Connection as SdkConnection } from 'snowflake-sdk';
import type { Cell, RowSink, StatementOptions } from '../../warehouse/index.js';
import {
  abortable,
  CANCEL_GRACE_MS,
  cancelledError,
  ROWS_PER_BATCH,
  settlesWithin,
  WarehouseError,
} from '../../warehouse/index.js';
import { toSnowflakeError } from './errors.js';
import { loadSdk, type RequestContext, streamRawRows, withRequestContext } from './sdk.js';
import type { SnowflakeSettings } from './settings.js';
import { buildConnectionOptions } from './sign-in.js';
import { cellReader, snowflakeKindOf } from './values.js';

/** Seven days, the longest statement timeout that Snowflake accepts. */
const MAX_TIMEOUT_SECONDS = 604_800;
const CANCEL_RETRY_MS = 250;

/** Parameters that dq depends on, and that an account or a user may have changed. */
const SESSION_PARAMETERS = {
  ABORT_DETACHED_QUERY: true,
  AUTOCOMMIT: true,
  // In MB. Two chunks are in memory at a time.
  CLIENT_RESULT_CHUNK_SIZE: 48,
  MULTI_STATEMENT_COUNT: 1,
  ROWS_PER_RESULTSET: 0,
};

export class SnowflakeSession {
  /** Statements that may still be running, after a lost connection or an unconfirmed cancel. */
  private readonly orphans = new Set<RowStatement>();

  private constructor(
    private readonly connection: SdkConnection,
    private readonly address: string,
    private readonly context: RequestContext,
    /** Aborts all of the session's HTTP requests. */
    private readonly requests: AbortController,
  ) {}

  static async open(settings: SnowflakeSettings, signal: AbortSignal): Promise<SnowflakeSession> {
    const requests = new AbortController();
    const sessionParameters = {
      ...SESSION_PARAMETERS,
      TIMEZONE: settings.timezone,
      ...(settings.stageHost && { S3_STAGE_VPCE_DNS_NAME: settings.stageHost }),
    };
    const context = { signal: requests.signal, sessionParameters };
    const signIn = async (): Promise<SdkConnection> => {
      const connection = loadSdk().createConnection(await buildConnectionOptions(settings, context.signal));
      // `connectAsync` resolves even when the sign-in is refused.
      return new Promise((resolve, reject) =>
        connection.connect((error) => (error ? reject(error) : resolve(connection))),
      );
    };
    try {
      const connection = await abortable(withRequestContext(context, signIn), signal, () => {});
      return new SnowflakeSession(connection, settings.address, context, requests);
    } catch (error) {
      requests.abort();
      throw toSnowflakeError(error, settings.address, 'login');
    }
  }

  get signedIn(): boolean {
    return this.connection.isUp();
  }

  /** Cancels the statements that were left running. Rejects if the service still cannot be reached. */
  async recover(): Promise<void> {
    await Promise.all([...this.orphans].map((statement) => this.cancel(statement)));
  }

  /** Runs one statement, and passes its rows to `sink` in batches. */
  async run(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    const statement = await this.execute(sql, options);
    const types = statement.getColumns() ?? [];
    const columns = types.map((type) => ({
      name: type.getName(),
      kind: snowflakeKindOf(type.getType(), type.getScale()),
    }));
    const readers = types.map((type) => cellReader(type.getType()));
    const context = { ...this.context, fetching: true };
    const source = withRequestContext(context, () => streamRawRows(statement));
    const rawRows: AsyncIterator<(string | null)[]> = source[Symbol.asyncIterator]();
    const nextBatch = async (): Promise<Cell[][]> => {
      const rows: Cell[][] = [];
      while (rows.length < ROWS_PER_BATCH) {
        const { done, value } = await rawRows.next();
        if (done) break;
        rows.push(readers.map((read, at) => read(value[at] ?? null)));
      }
      return rows;
    };
    try {
      let remaining = statement.getNumRows();
      do {
        const rows = await abortable(withRequestContext(context, nextBatch), options.signal, () => {}).catch(
          (error: unknown) => {
            throw toSnowflakeError(error, this.address, 'statement');
          },
        );
        if (rows.length < Math.min(remaining, ROWS_PER_BATCH)) {
          throw new WarehouseError('connection', 'Snowflake sent fewer rows than it announced.', { transient: true });
        }
        remaining -= rows.length;
        await sink({ columns, rows });
      } while (remaining > 0);
    } finally {
      // A chunk that was being prefetched may still fail.
      source.on('error', () => {}).destroy();
    }
  }

  async close(): Promise<void> {
    const signOut = async (): Promise<void> => {
      await this.recover();
      await new Promise((resolve) => withRequestContext(this.context, () => this.connection.destroy(resolve)));
    };
    await settlesWithin(signOut(), CANCEL_GRACE_MS);
    this.requests.abort();
    // If the sign-out did not get through, this fails at once and stops the heartbeat's timer.
    withRequestContext(this.context, () => this.connection.destroy(() => {}));
  }

  private async execute(sqlText: string, options: StatementOptions): Promise<RowStatement> {
    const { signal, timeoutSeconds, session } = options;
    if (signal.aborted) throw cancelledError();
    // These apply to this statement alone.
    const parameters = {
      ...(timeoutSeconds && {
        STATEMENT_TIMEOUT_IN_SECONDS: Math.min(Math.ceil(timeoutSeconds), MAX_TIMEOUT_SECONDS),
      }),
      ...(session?.query_tag && { QUERY_TAG: session.query_tag }),
    };
    let complete: (error: unknown) => void = () => {};
    const outcome = new Promise<unknown>((resolve) => {
      complete = resolve;
    });
    const statement = withRequestContext(this.context, () =>
      this.connection.execute({ sqlText, parameters, complete, streamResult: true, rowMode: 'array' }),
    );
    const error = await abortable(outcome, signal, () => this.stop(statement, outcome));
    if (!error) return statement;
    const failure = toSnowflakeError(error, this.address, 'statement');
    if (failure.transient) this.orphans.add(statement);
    throw failure;
  }

  /** A cancel can arrive before its statement and do nothing, so it is repeated until the statement ends. */
  private async stop(statement: RowStatement, outcome: Promise<unknown>): Promise<void> {
    const deadline = Date.now() + CANCEL_GRACE_MS;
    this.orphans.add(statement);
    while (Date.now() < deadline) {
      if (!(await settlesWithin(this.cancel(statement), deadline - Date.now()))) return;
      if (await settlesWithin(outcome, CANCEL_RETRY_MS)) return;
    }
  }

  /** Rejects only if the service cannot be reached. */
  private async cancel(statement: RowStatement): Promise<void> {
    const error = await new Promise((resolve) => withRequestContext(this.context, () => statement.cancel(resolve)));
    const failure = error ? toSnowflakeError(error, this.address, 'statement') : undefined;
    if (failure?.transient && this.signedIn) throw failure;
    this.orphans.delete(statement);
  }
}
