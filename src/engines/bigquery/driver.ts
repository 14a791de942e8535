/**
 * Runs statements on BigQuery. The service has no sessions, so all connections share one signed-in client. It has no
 * read-only mode either, so a query runs only after a dry run has shown that it is one SELECT.
 */
import type { ByteEstimate, Connection, Driver, RowSink, Rows, StatementOptions } from '../../warehouse/index.js';
import {
  abortable,
  collectRows,
  isCode,
  readOnlyError,
  requireQuery,
  signInError,
  tokenize,
  WarehouseError,
  withoutTerminator,
} from '../../warehouse/index.js';
import { BigqueryApi } from './api.js';
import { bigqueryCatalog } from './catalog.js';
import { bigqueryDialect } from './dialect.js';
import { toSignInError } from './errors.js';
import { type DryRun, dryRunJob, QueryJob } from './jobs.js';
import { isMetadataRequest, readMetadata } from './metadata.js';
import type { BigquerySettings } from './settings.js';
import { signInToGoogle } from './sign-in.js';

export function bigqueryDriver(settings: BigquerySettings): Driver {
  let opening: Promise<BigqueryApi> | undefined;
  return {
    catalog: {
      ...bigqueryCatalog,
      trackChanges: async (query) => (await import('./changes.js')).trackBigqueryChanges(query, settings),
    },
    async connect(signal): Promise<Connection> {
      opening ??= openApi(settings, signal);
      try {
        return new BigqueryConnection(await abortable(opening, signal, () => {}));
      } catch (error) {
        opening = undefined;
        throw error;
      }
    },
    close: async () => {},
  };
}

/** Signs in, and proves with a dry run that the account may run jobs in the project. */
async function openApi(settings: BigquerySettings, signal: AbortSignal): Promise<BigqueryApi> {
  const identity = await signInToGoogle(settings).catch((error: unknown) => {
    throw toSignInError(error, settings.address);
  });
  const api = new BigqueryApi(settings, identity);
  await dryRunJob(api, 'select 1', signal).catch((error: unknown) => {
    if (!(error instanceof WarehouseError) || ['connection', 'login', 'cancelled'].includes(error.kind)) throw error;
    const hint = `Check "project" and "location". The account needs roles/bigquery.jobUser on ${api.project}.`;
    throw signInError(settings.address, error, hint);
  });
  return api;
}

class BigqueryConnection implements Connection {
  readonly usable = true;

  constructor(private readonly api: BigqueryApi) {}

  async query(sql: string, options: StatementOptions): Promise<Rows> {
    if (isMetadataRequest(sql)) return readMetadata(this.api, sql, options.signal);
    let bytesBilled = 0;
    const rows = await collectRows(async (sink) => {
      bytesBilled = await this.runQuery(sql, sink, options);
    });
    return { ...rows, bytesBilled };
  }

  async stream(sql: string, sink: RowSink, options: StatementOptions): Promise<void> {
    await this.runQuery(sql, sink, options);
  }

  async estimateBytes(sql: string, { signal }: StatementOptions): Promise<ByteEstimate> {
    return (await this.dryRunQuery(toSingleQuery(sql), signal)).estimate;
  }

  /** Several statements run as one script. */
  write(sql: string, options: StatementOptions): Promise<Rows> {
    return collectRows(async (sink) => {
      await new QueryJob(this.api, options).run(sql, sink);
    });
  }

  async close(): Promise<void> {}

  private async runQuery(sql: string, sink: RowSink, options: StatementOptions): Promise<number> {
    const query = toSingleQuery(sql);
    return new QueryJob(this.api, options).run(query, sink, await this.dryRunQuery(query, options.signal));
  }

  private async dryRunQuery(query: string, signal: AbortSignal): Promise<DryRun> {
    const dryRun = await dryRunJob(this.api, query, signal);
    if (dryRun.statementType === 'SELECT') return dryRun;
    throw readOnlyError(`BigQuery reads this as ${dryRun.statementType ?? 'something else'}`);
  }
}

/** Refuses what the text alone shows to be more than a query. */
function toSingleQuery(sql: string): string {
  const query = withoutTerminator(sql, bigqueryDialect.syntax);
  const code = tokenize(query, bigqueryDialect.syntax)
    .filter(isCode)
    .map(({ text }) => text);
  if (code.includes(';')) throw readOnlyError('this holds more than one statement');
  requireQuery(code.join(' '));
  return query;
}
