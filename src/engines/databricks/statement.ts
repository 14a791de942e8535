/** Runs one statement: submits it, polls until it ends, and reads every chunk of its result, or else cancels it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cell, RowSink } from '../../warehouse/index.js';
import {
  abortable,
  Backoff,
  CANCEL_GRACE_MS,
  cancelledError,
  ROWS_PER_BATCH,
  settlesWithin,
  toWarehouseError,
  WarehouseError,
} from '../../warehouse/index.js';
import type { DatabricksApi } from './api.js';
import { type ServiceFailure, toStatementError } from './errors.js';
import { fetchJson } from './http.js';
import { isPrivateTransport } from './settings.js';
import { databricksKindOf, toDatabricksCell } from './values.js';

/** Each pause is a share of the time spent so far, within these bounds. */
const POLL = { share: 0.25, leastMs: 10, mostMs: 2000 };
/** Retrying a request for a status or a chunk is far cheaper than running the statement again. */
const READ_RETRIES = 3;

export interface StatementRequest {
  readonly statement: string;
  /** An inline result is limited to 25 MiB. Links point into the workspace's cloud storage. */
  readonly disposition: 'INLINE' | 'EXTERNAL_LINKS';
  readonly schema?: string;
}

interface StatementStatus {
  readonly statement_id?: string;
  readonly status?: { readonly state?: string; readonly error?: ServiceFailure };
  readonly manifest?: {
    readonly schema?: { readonly columns?: readonly { readonly name?: string; readonly type_text?: string }[] };
    readonly total_row_count?: number;
    readonly truncated?: boolean;
  };
  readonly result?: Chunk;
}

type WireRows = readonly (readonly Cell[])[];

interface Chunk {
  readonly data_array?: WireRows;
  readonly external_links?: readonly ExternalLink[];
  readonly next_chunk_index?: number;
}

interface ExternalLink {
  readonly external_link: string;
  readonly http_headers?: Readonly<Record<string, string>>;
  readonly next_chunk_index?: number;
}

export class DatabricksStatement {
  private path = '';

  constructor(
    private readonly api: DatabricksApi,
    private readonly signal: AbortSignal,
  ) {}

  async run(request: StatementRequest, sink: RowSink): Promise<void> {
    const ended = await this.waitForEnd(await this.submit(request));
    const { state, error = {} } = ended.status ?? {};
    if (state === 'FAILED') throw toStatementError(error);
    // The kind is not `cancelled`, which would mean that dq's own run was stopped.
    if (state === 'CANCELED') throw new WarehouseError('connection', 'The statement was cancelled, and not by dq.');
    if (state !== 'SUCCEEDED') throw new WarehouseError('connection', `The statement ended in the state ${state}.`);
    await this.readResult(ended, sink);
  }

  /** The request does not wait for the result, and outlives an abort: only its answer has the id to cancel. */
  private async submit(request: StatementRequest): Promise<StatementStatus> {
    if (this.signal.aborted) throw cancelledError();
    const { warehouseId, catalog } = this.api.settings;
    const body = { ...request, warehouse_id: warehouseId, catalog, format: 'JSON_ARRAY', wait_timeout: '0s' };
    const abandon = new AbortController();
    const submitted = this.api.request<StatementStatus>('', body, abandon.signal).then((answer) => {
      if (answer.statement_id) this.path = `/${encodeURIComponent(answer.statement_id)}`;
      return answer;
    });
    return abortable(submitted, this.signal, async () => {
      await settlesWithin(submitted, CANCEL_GRACE_MS);
      abandon.abort();
      await this.cancel();
    });
  }

  private async waitForEnd(first: StatementStatus): Promise<StatementStatus> {
    const started = performance.now();
    let latest = first;
    try {
      while (latest.status?.state === 'PENDING' || latest.status?.state === 'RUNNING') {
        const pause = Math.min(Math.max((performance.now() - started) * POLL.share, POLL.leastMs), POLL.mostMs);
        await sleep(pause, undefined, { signal: this.signal });
        latest = await this.retry(() => this.api.request<StatementStatus>(this.path, undefined, this.signal));
      }
      return latest;
    } catch (error) {
      await this.cancel();
      throw this.signal.aborted ? cancelledError() : error;
    }
  }

  /** Nothing more can be done if this fails, and the error that led here is the one to report. */
  private async cancel(): Promise<void> {
    if (!this.path) return;
    const signal = AbortSignal.timeout(CANCEL_GRACE_MS);
    await this.retry(() => this.api.request(`${this.path}/cancel`, {}, signal), signal).catch(() => {});
  }

  private async readResult({ manifest, result }: StatementStatus, sink: RowSink): Promise<void> {
    if (manifest?.truncated) {
      const hint = 'Narrow the check with "where".';
      throw new WarehouseError('sql', 'The result is too large, and Databricks cut it short.', { hint });
    }
    const columns = (manifest?.schema?.columns ?? []).map(({ name = '', type_text = '' }) => ({
      name,
      kind: databricksKindOf(type_text),
    }));
    let count = 0;
    for await (const chunk of this.readChunks(result ?? {})) {
      count += chunk.length;
      for (let at = 0; at < chunk.length; at += ROWS_PER_BATCH) {
        const batch = chunk.slice(at, at + ROWS_PER_BATCH);
        const rows = batch.map((row) => columns.map(({ kind }, column) => toDatabricksCell(row[column] ?? null, kind)));
        await sink({ columns, rows });
      }
    }
    // An answer without a manifest must not pass for a result with no failing rows.
    const total = manifest && (manifest.total_row_count ?? 0);
    if (count !== total) {
      const message = `Databricks sent ${count} rows of a result that has ${total ?? 'an unknown number'}.`;
      throw new WarehouseError('connection', message, { transient: true });
    }
    if (count === 0) await sink({ columns, rows: [] });
  }

  private async *readChunks(first: Chunk): AsyncGenerator<WireRows> {
    for (let chunk = first; ; ) {
      const { data_array = [], external_links = [] } = chunk;
      yield data_array;
      for (const link of external_links) yield await this.retry(() => this.download(link));
      const next = external_links.at(-1)?.next_chunk_index ?? chunk.next_chunk_index;
      if (next === undefined) return;
      const path = `${this.path}/result/chunks/${Number(next)}`;
      chunk = await this.retry(() => this.api.request<Chunk>(path, undefined, this.signal));
    }
  }

  /** A link carries its own signature. The workspace's token must not go with it. */
  private async download({ external_link: url, http_headers: headers = {} }: ExternalLink): Promise<WireRows> {
    if (!URL.canParse(url) || !isPrivateTransport(new URL(url))) {
      throw new WarehouseError('connection', 'Databricks gave a link to the result that does not use HTTPS.');
    }
    const address = new URL(url).host;
    return fetchJson<WireRows>({ url, headers, address }, this.signal).catch((error: unknown) => {
      const { kind, transient, message } = toWarehouseError(error);
      if (kind === 'cancelled') throw error;
      const hint = "This machine must be able to reach the workspace's cloud storage.";
      throw new WarehouseError('connection', `Cannot download the result. ${message}`, { transient, hint });
    });
  }

  private async retry<Answer>(send: () => Promise<Answer>, signal = this.signal): Promise<Answer> {
    const backoff = new Backoff({ retries: READ_RETRIES, signal, trace: () => {} });
    for (;;) {
      try {
        return await send();
      } catch (error) {
        if (!(await backoff.waitForRetry(toWarehouseError(error)))) throw error;
      }
    }
  }
}
