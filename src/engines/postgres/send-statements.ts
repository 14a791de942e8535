/**
 * Sends statements to Postgres at the level of its wire protocol, so that several go in one round trip and values come
 * back as the server's own text.
 */
import type pg from 'pg';
import type { Cell, ResultColumn, Rows, ValueKind } from '../../warehouse/index.js';
import { postgresKindOf } from './values.js';

/**
 * Returns the rows of each statement.
 *
 * A list uses the extended protocol, which refuses an item that holds two statements. It has a single Sync, so the
 * server skips everything after an error: a query can never run without the `begin read only` before it. A string is
 * sent as a script.
 */
export function sendStatements(
  client: pg.Client,
  sql: readonly string[] | string,
  kindOf: (typeId: number) => ValueKind = postgresKindOf,
): Promise<Rows[]> {
  return new Promise((resolve, reject) => client.query(new StatementBatch(sql, kindOf, resolve, reject)));
}

/** pg calls the `handle…` methods as the server's messages arrive. */
class StatementBatch implements pg.Submittable {
  private readonly results: Rows[] = [];
  private columns: ResultColumn[] = [];
  private booleanColumns: number[] = [];
  private rows: Cell[][] = [];

  constructor(
    private readonly sql: readonly string[] | string,
    private readonly kindOf: (typeId: number) => ValueKind,
    private readonly resolve: (results: Rows[]) => void,
    readonly handleError: (error: unknown) => void,
  ) {}

  submit(connection: pg.Connection): void {
    if (typeof this.sql === 'string') {
      connection.query(this.sql);
      return;
    }
    connection.stream.cork();
    for (const text of this.sql) {
      connection.parse({ name: '', text, types: [] }, true);
      connection.bind({}, true);
      connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: readonly pg.FieldDef[] }): void {
    this.columns = fields.map(({ name, dataTypeID }) => ({ name, kind: this.kindOf(dataTypeID) }));
    this.booleanColumns = this.columns.flatMap(({ kind }, at) => (kind === 'boolean' ? [at] : []));
  }

  handleDataRow({ fields }: { fields: Cell[] }): void {
    for (const at of this.booleanColumns) fields[at] &&= String(fields[at] === 't');
    this.rows.push(fields);
  }

  handleCommandComplete(): void {
    this.results.push({ columns: this.columns, rows: this.rows });
    this.columns = [];
    this.rows = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete();
  }

  handleCopyInResponse(connection: { sendCopyFail(reason: string): void }): void {
    connection.sendCopyFail('dq has no data to send');
  }

  /** Discards the output of a `copy … to stdout` in a hook. */
  handleCopyData(): void {}

  handleReadyForQuery(): void {
    this.resolve(this.results);
  }
}
