/** Runs statements on Redshift. Each one gets its own transaction, which is rolled back unless it is a write. */
import type pg from 'pg';
import type { Connection, Driver, RowSink, Rows, StatementOptions } from '../../warehouse/index.js';
import {
  isCode,
  readOnlyError,
  requireQuery,
  tokenize,
  toMilliseconds,
  WarehouseError,
  withoutTerminator,
} from '../../warehouse/index.js';
import { connectClient, TransactionSession } from '../postgres/index.js';
import { redshiftCatalog } from './catalog.js';
import { redshiftDialect } from './dialect.js';
import type { TemporaryLogin } from './iam.js';
import type { RedshiftSettings } from './settings.js';
import { redshiftKindOf, withHexPrefixes } from './values.js';

const NO_ROWS: Rows = { columns: [], rows: [] };
/** The most that a cluster of one node allows. */
const ROWS_PER_FETCH = 1000;
/** A temporary password lasts 15 minutes. */
const LOGIN_REUSE_MS = 10 * 60_000;

const { text, syntax } = redshiftDialect;

export function redshiftDriver(settings: RedshiftSettings): Driver {
  const { server, iam } = settings;
  let latest: { login: TemporaryLogin; requestedAt: number } | undefined;
  const findLogin = async (signal: AbortSignal): Promise<TemporaryLogin | undefined> => {
    if (iam && (!latest || Date.now() - latest.requestedAt > LOGIN_REUSE_MS)) {
      const { requestTemporaryLogin } = await import('./iam.js');
      latest = { requestedAt: Date.now(), login: await requestTemporaryLogin(iam, server, signal) };
    }
    return latest?.login;
  };
  return {
    catalog: redshiftCatalog,
    async connect(signal) {
      const client = await connectClient({ ...server, ...(await findLogin(signal)) }, signal);
      const connection = new RedshiftConnection(client, settings);
      await connection.prepare(signal);
      return connection;
    },
    close: async () => {},
  };
}

/** Settings are made once for the session. A query cannot change them, since its transaction is rolled back. */
class RedshiftConnection extends TransactionSession implements Connection {
  private readonly role?: string;
  private readonly beginSql: string;

  constructor(client: pg.Client, { server, role, usesReadOnlyTransactions }: RedshiftSettings) {
    super(client, server, redshiftKindOf);
    this.role = role;
    this.beginSql = usesReadOnlyTransactions ? 'begin read only' : 'begin';
  }

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    requireSingleQuery(sql);
    return this.read(options, async () => {
      const [result = NO_ROWS] = await this.send([sql, 'rollback']);
      return withHexPrefixes(result);
    });
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    requireSingleQuery(sql);
    await this.read(options, async () => {
      const fetchAfter = async (...opening: string[]): Promise<Rows> => {
        const results = await this.send([...opening, `fetch forward ${ROWS_PER_FETCH} from dq_rows`]);
        return withHexPrefixes(results.at(-1) ?? NO_ROWS);
      };
      let batch = await fetchAfter(`declare dq_rows cursor for ${sql}`);
      await sink(batch);
      // Only an empty batch is taken as the end, in case the server fetches fewer rows than it was asked for.
      while (batch.rows.length > 0) {
        batch = await fetchAfter();
        if (batch.rows.length > 0) await sink(batch);
      }
      await this.send(['close dq_rows', 'rollback']);
    });
  }

  write(sql: string, options: StatementOptions): Promise<Rows> {
    return this.transaction(options.signal, async () => {
      await this.send(['begin', ...timeoutSql(options)]);
      const results = await this.send(sql);
      await this.send(['commit']);
      // A hook's `set` outlives its commit.
      await this.send(this.settingsSql());
      return withHexPrefixes(results.at(-1) ?? NO_ROWS);
    });
  }

  /** Also checks that a backslash escapes in a string, as every literal that dq writes assumes. */
  protected async trySettings(): Promise<void> {
    const results = await this.send([...this.settingsSql(), `select length(${text('\\')})`]);
    if (results.at(-1)?.rows[0]?.[0] === '1') return;
    throw new WarehouseError('login', 'the server does not read a backslash in a string as Redshift does', {
      hint: 'If it is a Postgres server, use "type: postgres".',
    });
  }

  /**
   * Opens a transaction for `work`, which must roll it back. That takes a round trip of its own: in Postgres 8, on which
   * Redshift is based, a timeout does not apply to the statements that are sent together with it.
   */
  private read<Result>(options: StatementOptions, work: () => Promise<Result>): Promise<Result> {
    return this.transaction(options.signal, async () => {
      await this.send([this.beginSql, ...timeoutSql(options)]);
      return work();
    }).catch(explainReadOnlyRefusal);
  }

  private settingsSql(): string[] {
    const assignments = [...this.settings.session].map(([name, value]) => `set ${name} to ${settingSql(name, value)}`);
    const role = this.role === undefined ? [] : [`set role ${nameSql(this.role)}`];
    return [...assignments, ...role];
  }
}

function explainReadOnlyRefusal(error: unknown): never {
  if (!(error instanceof WarehouseError && /^transaction is read-only/i.test(error.message))) throw error;
  const hint =
    'Redshift also says this of some queries that only read. For those, set "read_only_transactions: false", and sign in as a user who cannot write.';
  throw new WarehouseError(error.kind, error.message, { hint, cause: error });
}

function timeoutSql({ timeoutSeconds }: StatementOptions): string[] {
  return timeoutSeconds ? [`set local statement_timeout to ${toMilliseconds(timeoutSeconds)}`] : [];
}

/** `search_path` is a list of names. As one string, it would be read as a single schema. */
function settingSql(name: string, value: string): string {
  return name === 'search_path' ? value.split(',').map(nameSql).join(', ') : text(value);
}

/** A name as dbt would send it, quoted or not, but never as anything other than a name. */
function nameSql(written: string): string {
  const name = written.trim();
  return redshiftDialect.quote(/^"(.*)"$/s.exec(name)?.[1] ?? redshiftDialect.fold(name));
}

/** A second statement could commit the read-only transaction, so it is refused here as well as by the server. */
function requireSingleQuery(sql: string): void {
  if (sql.includes('\0')) throw new WarehouseError('sql', 'Redshift cannot take the character NUL in a statement.');
  if (/set_config\W+transaction_read_only/i.test(sql)) {
    throw new WarehouseError('sql', 'A check may not change the read-only mode of its transaction.');
  }
  const code = tokenize(withoutTerminator(sql, syntax), syntax).filter(isCode);
  requireQuery(code.map((token) => token.text).join(' '));
  if (code.some((token) => token.text === ';')) throw readOnlyError('this holds several statements');
}
