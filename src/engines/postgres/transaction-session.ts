/**
 * A session on a server that speaks Postgres's protocol. It leaves no transaction open after a failure, and cancels the
 * running statement on the server when dq stops it. The Postgres and Redshift connections extend it.
 */
import type pg from 'pg';
import type { Rows, ValueKind } from '../../warehouse/index.js';
import { abortable, CANCEL_GRACE_MS, CLOSE_GRACE_MS, settlesWithin, signInError } from '../../warehouse/index.js';
import { createCanceller } from './connect.js';
import { toPostgresQueryError } from './errors.js';
import { sendStatements } from './send-statements.js';
import type { PostgresSettings } from './settings.js';

export abstract class TransactionSession {
  usable = true;
  private readonly requestCancel: () => Promise<void>;
  private inFlight: Promise<unknown> = Promise.resolve();

  /** `kindOf` maps the server's type ids, if they are not only those of Postgres. */
  constructor(
    protected readonly client: pg.Client,
    protected readonly settings: PostgresSettings,
    private readonly kindOf?: (typeId: number) => ValueKind,
  ) {
    this.requestCancel = createCanceller(client, settings);
    client.on('error', () => {
      this.usable = false;
    });
  }

  /** Tries the session's settings, so that a wrong role or time zone is reported once and not by every check. */
  async prepare(signal: AbortSignal): Promise<void> {
    try {
      await abortable(this.trySettings(), signal, () => {});
    } catch (error) {
      this.destroy();
      const failure = toPostgresQueryError(this.settings, error);
      throw failure.transient || signal.aborted ? failure : signInError(this.settings.address, failure, failure.hint);
    }
  }

  async close(): Promise<void> {
    if (this.usable) await settlesWithin(this.client.end(), CLOSE_GRACE_MS);
    this.destroy();
  }

  protected abstract trySettings(): Promise<void>;

  protected send(sql: readonly string[] | string, onRows?: (rows: Rows, index: number) => void): Promise<Rows[]> {
    if (!this.usable) return Promise.reject(new Error('the session has ended'));
    const results = sendStatements(this.client, sql, this.kindOf, onRows);
    this.inFlight = results;
    return results;
  }

  /** Runs work that opens a transaction, and leaves none open and nothing running if it fails. */
  protected transaction<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    const recovering = work().catch(async (error: unknown) => {
      const failure = toPostgresQueryError(this.settings, error);
      if (signal.aborted) throw failure;
      if (failure.kind !== 'connection') await this.send(['rollback']).catch(() => this.destroy());
      else {
        // The server may not have noticed the lost connection, and may still be running the statement.
        await this.requestCancel();
        this.destroy();
      }
      throw failure;
    });
    return abortable(recovering, signal, () => this.cancel());
  }

  /**
   * Cancels the running statement. The request is repeated, since one that arrives between two statements is lost. The
   * connection is then closed, since a late request could cancel its next statement.
   */
  private async cancel(): Promise<void> {
    this.usable = false;
    const deadline = performance.now() + CANCEL_GRACE_MS;
    do await this.requestCancel();
    while (!(await settlesWithin(this.inFlight, 200)) && performance.now() < deadline);
    this.destroy();
  }

  private destroy(): void {
    this.usable = false;
    this.client.connection.stream.destroy();
  }
}
