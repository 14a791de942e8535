/** Runs one statement as a BigQuery job: estimates it, starts it, reads its pages, and cancels it if anything fails. */
import { randomUUID } from 'node:crypto';
import type { ByteEstimate, RowSink, Rows, StatementOptions } from '../../warehouse/index.js';
import {
  abortable,
  Backoff,
  CANCEL_GRACE_MS,
  cancelledError,
  ROWS_PER_BATCH,
  settlesWithin,
  toMilliseconds,
  WarehouseError,
} from '../../warehouse/index.js';
import type { ApiRequest, BigqueryApi, JobResource, SchemaField } from './api.js';
import { fromApiFailure, withValueInQuotes } from './errors.js';
import { toRows, type WireRow } from './values.js';

/** On-demand billing rounds up to a whole MiB, and counts at least 10 MiB for each table. */
const MIB = 2 ** 20;
const MIN_BYTES_PER_TABLE = 10 * MIB;
/** How long the service holds a request for results while the job runs. */
const POLL_MS = 10_000;
/** Asking again for a job's results is free, while running the statement again is not. */
const POLL_RETRIES = 2;

export interface DryRun {
  readonly estimate: ByteEstimate;
  /** `SELECT` for a query. */
  readonly statementType?: string;
  readonly location?: string;
}

interface ResultPage {
  readonly jobComplete?: boolean;
  readonly schema?: { readonly fields?: readonly SchemaField[] };
  readonly rows?: readonly WireRow[];
  readonly totalRows?: string;
  readonly pageToken?: string;
}

/** Has the service check a statement without running it, which is free. */
export async function dryRunJob(api: BigqueryApi, sql: string, signal: AbortSignal): Promise<DryRun> {
  const { statistics, jobReference } = await abortable(insertJob(api, sql, { dryRun: true }), signal, () => {});
  const read = Number(statistics?.totalBytesProcessed ?? 0);
  const minimum = MIN_BYTES_PER_TABLE * (statistics?.query?.referencedTables?.length || 1);
  return {
    estimate: { read, billed: read === 0 ? 0 : Math.max(Math.ceil(read / MIB) * MIB, minimum) },
    statementType: statistics?.query?.statementType,
    location: jobReference?.location,
  };
}

interface JobOptions {
  readonly dryRun?: boolean;
  readonly id?: string;
  readonly maxBytes?: number;
  readonly timeoutSeconds?: number;
}

async function insertJob(api: BigqueryApi, sql: string, options: JobOptions): Promise<JobResource> {
  const { location, priority, reservation, timezone } = api.settings;
  const { dryRun, id, maxBytes, timeoutSeconds } = options;
  const job = await api.call<JobResource>({
    path: [api.project, 'jobs'],
    body: {
      jobReference: { projectId: api.project, jobId: id, location },
      configuration: {
        dryRun,
        reservation,
        labels: { tool: 'dq' },
        jobTimeoutMs: timeoutSeconds && String(toMilliseconds(timeoutSeconds)),
        query: {
          query: sql,
          useLegacySql: false,
          priority: priority?.toUpperCase(),
          // The service would read 0 as no limit.
          maximumBytesBilled: maxBytes === undefined ? undefined : String(Math.max(1, Math.floor(maxBytes))),
          // Without it, a default of the project or the organization would apply.
          connectionProperties: [{ key: 'time_zone', value: timezone }],
        },
      },
    },
  });
  if (job.status?.errorResult) throw fromApiFailure(job.status.errorResult);
  return job;
}

function lowest(...limits: (number | undefined)[]): number | undefined {
  const given = limits.filter((limit) => limit !== undefined);
  return given.length > 0 ? Math.min(...given) : undefined;
}

/** One run of one statement. dq chooses the job's id, so that it can cancel a job whose start was never confirmed. */
export class QueryJob {
  private readonly id = `dq_${randomUUID()}`;
  private location?: string;
  private isComplete = false;

  constructor(
    private readonly api: BigqueryApi,
    private readonly options: StatementOptions,
  ) {}

  /** Passes the rows to `sink`, and returns the bytes billed. */
  async run(sql: string, sink: RowSink, dryRun?: DryRun): Promise<number> {
    const { api, options } = this;
    const { settings } = api;
    if (options.signal.aborted) throw cancelledError();
    const estimated = dryRun?.estimate.billed ?? 0;
    const reservation = options.meter?.reserve(estimated);
    this.location = settings.location ?? dryRun?.location;
    const starting = insertJob(api, sql, {
      id: this.id,
      maxBytes: lowest(settings.maximumBytesBilled, reservation?.maxBytes),
      timeoutSeconds: lowest(settings.jobTimeoutSeconds, options.timeoutSeconds),
    }).then((job) => {
      this.location = job.jobReference?.location ?? this.location;
    });
    try {
      await abortable(starting, options.signal, () => {});
      const firstPage = await this.waitForResult();
      const { statistics, status } = await this.fetch<JobResource>({ path: [api.project, 'jobs', this.id] });
      if (status?.errorResult) throw fromApiFailure(status.errorResult);
      // The service hides the figure for a table with row-level security.
      const billed = Number(statistics?.query?.totalBytesBilled ?? estimated);
      reservation?.settle(billed);
      await this.readPages(firstPage, sink);
      return billed;
    } catch (error) {
      // A job that the service failed is free. One that is cancelled may be billed, so its bytes stay reserved.
      const hasFailed = error instanceof WarehouseError && ['sql', 'cost', 'missing', 'denied'].includes(error.kind);
      if (hasFailed && !this.isComplete) reservation?.settle(0);
      if (!this.isComplete) await this.cancel(starting);
      // A statement that has passed its dry run can only fail on the data.
      throw dryRun ? withValueInQuotes(error) : error;
    }
  }

  private async waitForResult(): Promise<ResultPage> {
    for (;;) {
      const page = await this.fetchPage();
      this.isComplete = page.jobComplete === true;
      if (this.isComplete) return page;
    }
  }

  private async readPages(firstPage: ResultPage, sink: RowSink): Promise<void> {
    const fields = firstPage.schema?.fields ?? [];
    let received = 0;
    for (let page = firstPage; ; page = await this.fetchPage(page.pageToken)) {
      const batch: Rows = toRows(fields, page.rows ?? []);
      received += batch.rows.length;
      await sink(batch);
      if (!page.pageToken) break;
    }
    const expected = Number(firstPage.totalRows ?? 0);
    if (received !== expected) {
      throw new WarehouseError('connection', `BigQuery sent ${received} of the ${expected} rows of a result.`);
    }
  }

  private fetchPage(pageToken?: string): Promise<ResultPage> {
    return this.fetch({
      path: [this.api.project, 'queries', this.id],
      parameters: {
        pageToken,
        maxResults: ROWS_PER_BATCH,
        timeoutMs: POLL_MS,
        'formatOptions.useInt64Timestamp': true,
      },
    });
  }

  private async fetch<Answer>({ path, parameters }: ApiRequest): Promise<Answer> {
    const { signal } = this.options;
    const backoff = new Backoff({ retries: POLL_RETRIES, signal, trace: () => {} });
    for (;;) {
      if (signal.aborted) throw cancelledError();
      try {
        const answer = this.api.call<Answer>({ path, parameters: { ...parameters, location: this.location } });
        return await abortable(answer, signal, () => {});
      } catch (error) {
        if (!(error instanceof WarehouseError && (await backoff.waitForRetry(error)))) throw error;
      }
    }
  }

  /** A cancel that overtook the start would find no job, so it waits for that first. */
  private async cancel(starting: Promise<void>): Promise<void> {
    await settlesWithin(starting, CANCEL_GRACE_MS);
    const path = [this.api.project, 'jobs', this.id, 'cancel'];
    const send = (): Promise<unknown> => this.api.call({ path, parameters: { location: this.location }, body: {} });
    await settlesWithin(
      send().catch((error: unknown) => error instanceof WarehouseError && error.transient && send()),
      CANCEL_GRACE_MS,
    );
  }
}
