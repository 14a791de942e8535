/** A loopback server that speaks Databricks' Statement Execution API and its OAuth, and serves external links. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { CATALOG, Database, type Result } from './database.js';

const CHUNK_ROWS = 4000;

type Answer = readonly [status: number, body: unknown];

interface Statement {
  readonly sql: string;
  readonly isInline: boolean;
  /** Settles when DuckDB has finished. */
  work?: Promise<unknown>;
  /** Lets an endless statement finish. */
  resume?: () => void;
  status: { state: string; error?: object };
  result?: Result;
}

export interface SeenRequest {
  readonly method: string;
  readonly path: string;
  readonly authorization?: string;
}

export class DatabricksStandIn {
  readonly token = `dapi${randomUUID().replaceAll('-', '')}`;
  readonly client = { client_id: randomUUID(), client_secret: `dose${randomUUID()}` };
  readonly requests: SeenRequest[] = [];
  readonly statements = new Map<string, Statement>();
  /** Statements that match run until they are cancelled or resumed. */
  endless?: RegExp = /dq_endless/;
  tokenSeconds = 3600;
  inlineRows = Number.POSITIVE_INFINITY;
  /** May replace an answer, after the request has had its effect. `drop` closes the connection instead. */
  tamper?: (request: SeenRequest, answer: Answer) => Answer | 'drop' | undefined | Promise<undefined>;
  private readonly tokens = new Set([this.token]);
  private readonly server = createServer(async (request, response) => {
    const seen = {
      method: String(request.method),
      path: String(request.url),
      authorization: request.headers.authorization,
    };
    this.requests.push(seen);
    const answer = await this.answer(request, await text(request));
    const sent = (await this.tamper?.(seen, answer)) ?? answer;
    if (sent === 'drop') response.destroy();
    else response.writeHead(sent[0]).end(JSON.stringify(sent[1]));
  });

  private constructor(readonly database: Database) {}

  static async start(): Promise<DatabricksStandIn> {
    const standIn = new DatabricksStandIn(await Database.open());
    await once(standIn.server.listen(0, '127.0.0.1'), 'listening');
    return standIn;
  }

  get origin(): string {
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** An output of a dbt profile. */
  get fields() {
    const { origin: host, token } = this;
    return { type: 'databricks', host, http_path: '/sql/1.0/warehouses/abc123', catalog: CATALOG, token };
  }

  get running(): number {
    return [...this.statements.values()].filter(({ status }) => status.state === 'RUNNING').length;
  }

  async stop(): Promise<void> {
    this.server.close();
    this.server.closeAllConnections();
    await Promise.all([...this.statements.values()].map(({ work }) => work));
    this.database.close();
  }

  private async answer({ url = '', headers }: IncomingMessage, body: string): Promise<Answer> {
    if (url === '/oidc/v1/token') return this.issueToken(headers.authorization, new URLSearchParams(body));
    const [, linked, linkedChunk] = /^\/storage\/([\w-]+)\/(\d+)\?signature=/.exec(url) ?? [];
    if (linked) {
      if (headers.authorization || headers['x-storage-key'] !== linked) return [400, 'Bad signature.'];
      return [200, this.rowsOf(linked, Number(linkedChunk))];
    }
    if (!this.tokens.has(String(headers.authorization).replace('Bearer ', ''))) {
      return [403, { error_code: 'PERMISSION_DENIED', message: 'Invalid access token.' }];
    }
    if (url === '/api/2.0/sql/statements') return this.submit(JSON.parse(body));
    const [, id, action, index] =
      /^\/api\/2\.0\/sql\/statements\/([\w-]+)(\/cancel|\/result\/chunks\/(\d+))?$/.exec(url) ?? [];
    const statement = this.statements.get(id);
    if (!statement) return [404, { error_code: 'NOT_FOUND', message: 'No such statement.' }];
    if (index) return [200, this.chunk(id, Number(index))];
    if (action) {
      if (statement.status.state === 'RUNNING') statement.status = { state: 'CANCELED' };
      return [200, {}];
    }
    await statement.work;
    const { status, result } = statement;
    if (!result) return [200, { statement_id: id, status }];
    const manifest = { schema: { columns: result.columns }, total_row_count: result.rows.length, truncated: false };
    return [200, { statement_id: id, status, manifest, result: this.chunk(id, 0) }];
  }

  private issueToken(authorization: string | undefined, form: URLSearchParams): Answer {
    const isClient = authorization === `Basic ${btoa(Object.values(this.client).join(':'))}`;
    if (!isClient || form.get('grant_type') !== 'client_credentials' || form.get('scope') !== 'all-apis') {
      return [401, { error: 'invalid_client' }];
    }
    const token = `oauth-${randomUUID()}`;
    this.tokens.add(token);
    return [200, { access_token: token, token_type: 'Bearer', expires_in: this.tokenSeconds }];
  }

  private submit({ statement: sql, warehouse_id, catalog, schema, disposition }): Answer {
    if (warehouse_id !== 'abc123') return [404, { error_code: 'NOT_FOUND', message: 'No such warehouse.' }];
    const id = randomUUID();
    const statement: Statement = { sql, isInline: disposition === 'INLINE', status: { state: 'RUNNING' } };
    this.statements.set(id, statement);
    const start = () => {
      statement.work = this.execute(statement, catalog, schema);
    };
    if (this.endless?.test(sql)) statement.resume = start;
    else start();
    return [200, { statement_id: id, status: { state: 'PENDING' } }];
  }

  private async execute(statement: Statement, catalog?: string, schema?: string): Promise<void> {
    try {
      const result = await this.database.run(statement.sql, catalog, schema);
      if (statement.isInline && result.rows.length > this.inlineRows) throw new Error('Inline byte limit exceeded.');
      Object.assign(statement, { result, status: { state: 'SUCCEEDED' } });
    } catch (error) {
      statement.status = { state: 'FAILED', error: { error_code: 'BAD_REQUEST', message: (error as Error).message } };
    }
  }

  private rowsOf(id: string, index: number): Result['rows'] {
    return this.statements.get(id)?.result?.rows.slice(index * CHUNK_ROWS, (index + 1) * CHUNK_ROWS) ?? [];
  }

  private chunk(id: string, index: number): object {
    const rows = this.rowsOf(id, index);
    if (rows.length === 0) return {};
    const next_chunk_index = this.rowsOf(id, index + 1).length > 0 ? index + 1 : undefined;
    if (this.statements.get(id)?.isInline) return { data_array: rows, next_chunk_index };
    const external_link = `${this.origin}/storage/${id}/${index}?signature=${randomUUID()}`;
    return { external_links: [{ external_link, http_headers: { 'x-storage-key': id }, next_chunk_index }] };
  }
}
