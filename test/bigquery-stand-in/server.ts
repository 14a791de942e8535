/**
 * A stand-in for BigQuery's REST API on loopback. Google's ZetaSQL evaluates the queries, and `rules.ts` adds what the
 * service refuses. Its bytes follow the price list, without partition pruning or a cache.
 */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database, deniedTable, missingDataset, missingTable, type Table } from './database.js';
import { Refusal } from './rules.js';
import { codeOf, splitAt } from './sql-text.js';
import { runWrite } from './statements.js';
import { wireRow } from './wire.js';
import { ZetaSql } from './zetasql.js';

const LOCATION = 'US';

export class BigqueryStandIn {
  readonly token = 'stand-in-access-token';
  /** The access tokens that it accepts. */
  readonly tokens = new Set([this.token]);
  /** Every job but the dry runs. */
  readonly jobs = new Map();
  readonly requests = [];
  pageSize = 10_000;
  /** Jobs whose SQL matches run until they are cancelled or resumed. */
  stalls?: RegExp;
  /** Sees each request first. It may throw a `Refusal`, return an answer, or destroy the response. */
  intercept?: (request, response) => unknown;
  private readonly server = createServer((request, response) => this.respond(request, response));

  static async start(project = 'dq-test'): Promise<BigqueryStandIn> {
    const standIn = new BigqueryStandIn(new Database(project, await ZetaSql.shared()));
    await once(standIn.server.listen(0, '127.0.0.1'), 'listening');
    return standIn;
  }

  private constructor(readonly database: Database) {}

  get endpoint(): string {
    return `http://127.0.0.1:${this.server.address().port}`;
  }

  get running() {
    return [...this.jobs.values()].filter((job) => !job.isDone);
  }

  async stop(): Promise<void> {
    for (const job of this.running) job.cancel();
    this.server.close();
    this.server.closeAllConnections();
    await this.database.close();
  }

  /** Runs a script, and returns the result of its last statement. */
  async execute(sql: string, { defaultDataset, timezone, maxBytes = Number.POSITIVE_INFINITY } = {}) {
    let result = { fields: [], rows: [], billed: 0 };
    for (const statement of splitAt(';', sql)) {
      if (statementType(statement) !== 'SELECT') {
        await runWrite(this.database, statement, defaultDataset);
        continue;
      }
      const prepared = await this.database.prepare(statement, defaultDataset);
      if (prepared.billed > maxBytes) {
        const message = `Query exceeded limit for bytes billed: ${maxBytes}. ${prepared.billed} or higher required.`;
        throw new Refusal(message, 'bytesBilledLimitExceeded');
      }
      result = { ...prepared, rows: (await this.database.evaluate(statement, defaultDataset, timezone)).rows };
    }
    return result;
  }

  private async respond(incoming, response): Promise<void> {
    const send = (status: number, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    try {
      const url = new URL(incoming.url, this.endpoint);
      const text = await readText(incoming);
      const body = text.startsWith('{') ? JSON.parse(text) : Object.fromEntries(new URLSearchParams(text));
      const request = { path: url.pathname, parameters: url.searchParams, headers: incoming.headers, body };
      this.requests.push(request);
      const answer = await this.intercept?.(request, response);
      if (!response.destroyed && !response.writableEnded) send(200, answer ?? (await this.route(request)));
    } catch (error) {
      const { status = 400, reason = 'standInError', message } = error;
      send(status, { error: { code: status, message, errors: [{ reason, message }] } });
    }
  }

  private route({ path, parameters, headers, body }) {
    if (!this.tokens.has(headers.authorization?.replace('Bearer ', ''))) {
      throw Object.assign(new Refusal('Request had invalid authentication credentials.', 'authError'), { status: 401 });
    }
    const [project, collection, id, action, table, list] = path.split('/').slice(4).map(decodeURIComponent);
    if (collection === 'datasets') return this.describe(project, id, table, list, parameters);
    if (id === undefined) return this.insertJob(body);
    const job = this.jobs.get(id);
    if (!job || parameters.get('location') !== LOCATION) throw new Refusal(`Not found: Job ${id}`, 'notFound');
    if (collection === 'queries') return this.results(job, parameters);
    if (action === 'cancel') job.cancel();
    return jobResource(job);
  }

  private async insertJob({ jobReference, configuration }) {
    const { query: sql, useLegacySql, connectionProperties = [], maximumBytesBilled } = configuration.query;
    if (useLegacySql !== false) throw new Refusal('The stand-in has no legacy SQL.');
    const reference = { ...jobReference, location: LOCATION };
    if (configuration.dryRun) {
      const type = statementType(sql);
      const { bytes = 0, read = new Map() } = type === 'SELECT' ? await this.database.prepare(sql) : {};
      const referencedTables = [...read.keys()].map((name) => this.referenceOf(this.database.tables.get(name)));
      const statistics = { totalBytesProcessed: String(bytes), query: { statementType: type, referencedTables } };
      return { jobReference: reference, status: { state: 'DONE' }, statistics };
    }
    if (this.jobs.has(reference.jobId)) throw new Refusal(`Already Exists: Job ${reference.jobId}`, 'duplicate');
    const job = { reference, configuration, sql, isDone: false };
    const timezone = connectionProperties.find(({ key }) => key === 'time_zone')?.value;
    job.ended = new Promise((resolve, reject) => {
      job.cancel = (why = 'User requested cancellation') =>
        reject(new Refusal(`Job execution was cancelled: ${why}`, 'stopped'));
      const maxBytes = maximumBytesBilled && Number(maximumBytesBilled);
      const start = () => this.execute(sql, { timezone, maxBytes }).then(resolve, reject);
      if (this.stalls?.test(sql)) job.resume = start;
      else start();
    }).then(
      (result) => Object.assign(job, result, { isDone: true }),
      (error) => Object.assign(job, { error, isDone: true }),
    );
    this.jobs.set(reference.jobId, job);
    return jobResource(job);
  }

  private async results(job, parameters) {
    await Promise.race([job.ended, sleep(Number(parameters.get('timeoutMs') ?? 10_000), undefined, { ref: false })]);
    if (job.error) throw job.error;
    if (!job.isDone) return { jobComplete: false };
    if (parameters.get('formatOptions.useInt64Timestamp') !== 'true') throw new Refusal('Timestamps would be rounded.');
    const { items, token } = this.pageOf(job.rows, parameters);
    const rows = items.length > 0 ? items.map((row) => wireRow(row, job.fields)) : undefined;
    return {
      jobComplete: true,
      schema: { fields: job.fields },
      totalRows: String(job.rows.length),
      rows,
      pageToken: token,
    };
  }

  private describe(project: string, dataset: string | undefined, id: string | undefined, list, parameters) {
    const { datasets, tables } = this.database;
    if (project !== this.database.project) throw new Refusal(`Not found: Project ${project}`, 'notFound');
    if (dataset === undefined) {
      const { items, token } = this.pageOf([...datasets], parameters);
      return { datasets: items.map((datasetId) => ({ datasetReference: { datasetId } })), nextPageToken: token };
    }
    if (!datasets.has(dataset)) throw missingDataset(project, dataset);
    const listing = (table: Table) => ({
      tableReference: this.referenceOf(table),
      type: table.view ? 'VIEW' : 'TABLE',
    });
    if (id === undefined) {
      const within = [...tables.values()].filter((table) => table.dataset === dataset);
      const { items, token } = this.pageOf(
        within.sort((a, b) => (a.id < b.id ? -1 : 1)),
        parameters,
      );
      return { tables: items.map(listing), nextPageToken: token };
    }
    const name = [project, dataset, id].join('.');
    const table = tables.get(name);
    if (!table) throw missingTable(name);
    if (table.isDenied || (list && table.rowAccessPolicies === 'denied')) throw deniedTable(name);
    if (list === 'rowAccessPolicies') return { rowAccessPolicies: table.rowAccessPolicies };
    return {
      ...listing(table),
      schema: { fields: table.columns.map(({ field }) => field) },
      numRows: String(table.rows.length * (table.scale ?? 1)),
      view: table.view && { query: table.view, useLegacySql: false },
      requirePartitionFilter: table.requiredFilter && true,
      timePartitioning: table.requiredFilter && { field: table.requiredFilter },
      creationTime: String(table.createdAt),
      lastModifiedTime: String(table.modifiedAt),
      tableConstraints: table.primaryKey?.length ? { primaryKey: { columns: table.primaryKey } } : undefined,
      ...table.resource,
    };
  }

  private referenceOf({ dataset, id }: Table) {
    return { projectId: this.database.project, datasetId: dataset, tableId: id };
  }

  private pageOf(all, parameters) {
    const start = Number(parameters.get('pageToken') ?? 0);
    const end = start + Math.min(this.pageSize, Number(parameters.get('maxResults') ?? this.pageSize));
    return { items: all.slice(start, end), token: end < all.length ? String(end) : undefined };
  }
}

function statementType(sql: string): string {
  if (splitAt(';', sql).length > 1) return 'SCRIPT';
  const verb = codeOf(sql)[0]?.text.toUpperCase();
  return verb === 'WITH' || verb === '(' ? 'SELECT' : verb;
}

function jobResource({ reference, isDone, error, billed }) {
  return {
    jobReference: reference,
    status: {
      state: isDone ? 'DONE' : 'RUNNING',
      errorResult: error && { reason: error.reason, message: error.message },
    },
    statistics: { query: { totalBytesBilled: billed?.toString() } },
  };
}
