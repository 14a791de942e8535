/** Runs statements on a Databricks SQL warehouse. The API has no sessions, so all connections share one sign-in. */
import type { Problem } from '../../support/index.js';
import type { Connection, Driver, RowSink, Rows, StatementOptions } from '../../warehouse/index.js';
import { collectRows, signInError, WarehouseError } from '../../warehouse/index.js';
import { DatabricksApi } from './api.js';
import { databricksCatalog } from './catalog.js';
import { inspectEnvironment } from './environment.js';
import type { DatabricksSettings } from './settings.js';
import { splitDatabricksScript, toReadOnlyStatement } from './sql-text.js';
import { DatabricksStatement, type StatementRequest } from './statement.js';

export function databricksDriver(settings: DatabricksSettings): Driver {
  const api = new DatabricksApi(settings);
  let opening: Promise<void> | undefined;
  let schema = settings.schema;
  let notices: readonly Problem[] = [];

  async function open(signal: AbortSignal): Promise<void> {
    if (!settings.warehouseId) {
      const hint = 'It looks like /sql/1.0/warehouses/ID. dq cannot use a cluster.';
      throw signInError(settings.address, new Error('"http_path" is not that of a SQL warehouse'), hint);
    }
    try {
      const connection = new DatabricksConnection(api, schema);
      notices = await inspectEnvironment((sql) => connection.query(sql, { signal }), settings);
    } catch (error) {
      if (!(error instanceof WarehouseError) || !['sql', 'missing', 'denied'].includes(error.kind)) throw error;
      if (!schema) throw signInError(settings.address, error, 'Check "http_path" and "catalog".');
      // A dbt profile's schema need not exist or be readable, and dq names the schema of each table anyway.
      schema = undefined;
      await open(signal);
    }
  }

  return {
    catalog: {
      ...databricksCatalog,
      trackChanges: async (query) =>
        (await import('./changes.js')).trackDatabricksChanges(query, settings, () => notices),
    },
    async connect(signal): Promise<Connection> {
      opening ??= open(signal).catch((error: unknown) => {
        opening = undefined;
        throw error;
      });
      await opening;
      return new DatabricksConnection(api, schema);
    },
    caveats: () => notices,
    close: async () => {},
  };
}

class DatabricksConnection implements Connection {
  readonly usable = true;

  constructor(
    private readonly api: DatabricksApi,
    private readonly schema: string | undefined,
  ) {}

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    const statement = toReadOnlyStatement(sql);
    try {
      return await collectRows((sink) => this.run(statement, 'INLINE', sink, options));
    } catch (error) {
      if (!(error instanceof WarehouseError && /^inline byte limit exceeded/i.test(error.message))) throw error;
      return collectRows((sink) => this.run(statement, 'EXTERNAL_LINKS', sink, options));
    }
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    await this.run(toReadOnlyStatement(sql), 'EXTERNAL_LINKS', sink, options);
  }

  /** Each statement commits by itself. */
  async write(sql: string, options: StatementOptions): Promise<Rows> {
    let last: Rows = { columns: [], rows: [] };
    for (const statement of splitDatabricksScript(sql)) {
      last = await collectRows((sink) => this.run(statement, 'INLINE', sink, options));
    }
    return last;
  }

  async close(): Promise<void> {}

  private run(
    statement: string,
    disposition: StatementRequest['disposition'],
    sink: RowSink,
    { signal }: StatementOptions,
  ): Promise<void> {
    return new DatabricksStatement(this.api, signal).run({ statement, disposition, schema: this.schema }, sink);
  }
}
