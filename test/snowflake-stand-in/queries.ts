/** Runs the stand-in's queries, and serves their status, their result chunks and their cancellation. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database, ResultSet, SessionState } from './database.js';
import { Refusal } from './refusal.js';

/** A query that takes longer is answered with a URL to poll. Snowflake waits 45 seconds. */
const PATIENCE_MS = 1000;
const INLINE_ROWS = 1000;
const CHUNK_ROWS = 4000;

export interface QueryRequest {
  readonly sqlText: string;
  readonly parameters?: { STATEMENT_TIMEOUT_IN_SECONDS?: number; QUERY_TAG?: string };
}

export interface Answer {
  readonly success: boolean;
  readonly code?: string;
  readonly message?: string;
  readonly data?: object;
}

interface Query {
  readonly requestId: string;
  readonly stop: AbortController;
  readonly outcome: Promise<ResultSet | Refusal>;
  running: boolean;
}

export function refused({ code, message, sqlState }: Refusal, data: object = {}): Answer {
  return { success: false, code, message, data: { ...data, sqlState } };
}

/** Queries from their request to their last chunk of rows. */
export class Queries {
  /** Answers the next statements in place of DuckDB, for what DuckDB cannot produce. */
  readonly scripted: (ResultSet | Refusal)[] = [];
  /** Statements that match wait for `until`, unless they are stopped first. */
  stall?: { readonly pattern: RegExp; readonly until: Promise<void> };
  /** How many are waiting so. */
  stalled = 0;
  private readonly byId = new Map<string, Query>();
  private readonly chunks = new Map<string, ResultSet['rowset']>();

  constructor(private readonly database: Database) {}

  get running(): number {
    return [...this.byId.values()].filter((query) => query.running).length;
  }

  /** Returns the query's id. */
  start(requestId: string, { sqlText, parameters }: QueryRequest, session: SessionState): string {
    const stop = new AbortController();
    const seconds = parameters?.STATEMENT_TIMEOUT_IN_SECONDS;
    const tooLong = `Statement reached its statement or warehouse timeout of ${seconds} second(s) and was canceled.`;
    const timer = seconds ? setTimeout(() => stop.abort(new Refusal('000630', tooLong, '57014')), seconds * 1000) : 0;
    const outcome = Promise.resolve(this.scripted.shift() ?? this.run(sqlText, session, stop.signal))
      .catch((error) => (error instanceof Refusal ? error : new Refusal('000603', String(error), 'XX000')))
      .finally(() => {
        clearTimeout(timer);
        query.running = false;
      });
    const query = { requestId, stop, outcome, running: true };
    const queryId = randomUUID();
    this.byId.set(queryId, query);
    return queryId;
  }

  private async run(sql: string, session: SessionState, signal: AbortSignal): Promise<ResultSet> {
    if (this.stall?.pattern.test(sql)) {
      this.stalled++;
      await Promise.race([this.stall.until, once(signal, 'abort')]);
      this.stalled--;
      signal.throwIfAborted();
    }
    return this.database.run(sql, session, signal);
  }

  async answer(queryId: string, origin: string): Promise<Answer> {
    const outcome = await Promise.race([
      this.byId.get(queryId)?.outcome,
      sleep(PATIENCE_MS, undefined, { ref: false }),
    ]);
    if (!outcome)
      return { success: true, code: '333333', data: { queryId, getResultUrl: `/queries/${queryId}/result` } };
    this.byId.delete(queryId);
    if (outcome instanceof Refusal) return refused(outcome, { queryId });
    const { rowtype, rowset } = outcome;
    const chunks = [];
    for (let at = INLINE_ROWS; at < rowset.length; at += CHUNK_ROWS) {
      const rows = rowset.slice(at, at + CHUNK_ROWS);
      this.chunks.set(`${queryId}-${at}`, rows);
      chunks.push({ url: `${origin}/chunks/${queryId}-${at}`, rowCount: rows.length });
    }
    const counts = { total: rowset.length, returned: rowset.length };
    const data = { queryId, rowtype, rowset: rowset.slice(0, INLINE_ROWS), chunks, ...counts };
    return { success: true, data: { ...data, version: 1, parameters: [] } };
  }

  /** A chunk is a JSON list of rows without its outer brackets. */
  chunk(id: string): string {
    const rows = this.chunks.get(id);
    this.chunks.delete(id);
    return JSON.stringify(rows ?? []).slice(1, -1);
  }

  /** By the id of the query or of its request. Resolves once it has stopped. */
  async cancel(id: string): Promise<Answer> {
    const query = this.byId.get(id) ?? [...this.byId.values()].find(({ requestId }) => requestId === id);
    if (!query?.running) return refused(new Refusal('000605', 'Identified SQL statement is not currently executing.'));
    query.stop.abort(new Refusal('000604', 'SQL execution canceled', '57014'));
    await query.outcome;
    return { success: true };
  }

  async cancelAll(): Promise<void> {
    await Promise.all([...this.byId.keys()].map((id) => this.cancel(id)));
  }
}
