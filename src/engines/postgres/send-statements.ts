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
 * sent as a script. `onRows` gets each statement's rows at once, so it also sees those that precede an error.
 */
export function sendStatements(
  client: pg.Client,
  sql: readonly string[] | string,
  kindOf: (typeId: number) => ValueKind = postgresKindOf,
  onRows?: (rows: Rows, index: number) => void,
): Promise<Rows[]> {
  return new Promise((resolve, reject) => client.query(new StatementBatch(sql, kindOf, resolve, reject, onRows)));
}

/** The protocol's Bind, Describe and Execute messages, for the unnamed statement and portal, without parameters. */
const RUN_PARSED = Buffer.from('B\0\0\0\x0c\0\0\0\0\0\0\0\0' + 'D\0\0\0\x06P\0' + 'E\0\0\0\x09\0\0\0\0\0');
const SYNC = Buffer.from('S\0\0\0\x04');

/** The Parse message: its type, its length, an empty name, the text, and no parameter types. */
function parseMessage(sql: string): Buffer {
  const message = Buffer.from(`P\0\0\0\0\0${sql}\0\0\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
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
    private readonly onRows?: (rows: Rows, index: number) => void,
  ) {}

  submit(connection: pg.Connection): void {
    if (typeof this.sql === 'string') {
      connection.query(this.sql);
      return;
    }
    // pg would build and write each message by itself, which costs more than a small query does.
    const messages = this.sql.flatMap((text) => [parseMessage(text), RUN_PARSED]);
    if (connection.stream.writable) connection.stream.write(Buffer.concat([...messages, SYNC]));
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
    const result = { columns: this.columns, rows: this.rows };
    this.onRows?.(result, this.results.length);
    this.results.push(result);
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
