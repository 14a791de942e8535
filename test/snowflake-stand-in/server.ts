/** The entry point of the Snowflake stand-in: a local server that tests reach through the real SDK. */
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { DATABASE, Database, type SessionState } from './database.js';
import { ACCOUNT, Identity, type Login, newSecret, USER } from './identity.js';
import { resolveName } from './names.js';
import { type Answer, Queries, type QueryRequest, refused } from './queries.js';
import { Refusal } from './refusal.js';

const WAREHOUSES = ['CHECKS_WH', 'LARGE_WH'];

export interface StandInOptions {
  /** Added to every request. */
  readonly latencyMs?: number;
  /** The SDK's browser flow speaks only HTTPS. */
  readonly tls?: { readonly key: string; readonly cert: string };
}

interface Session extends SessionState {
  readonly warehouse: string | null;
  readonly masterToken: string;
  token: string;
  expired?: boolean;
}

/** A loopback server that speaks Snowflake's HTTP protocol, for one account with one user. */
export class StandIn {
  readonly identity = new Identity();
  readonly queries: Queries;
  /** Every statement received, in order, with its session's context. Empty it to count from zero. */
  readonly statements: (QueryRequest & Pick<Session, 'warehouse' | 'schema'>)[] = [];
  /** Every login received, refused ones too, with the parameters of its address. */
  readonly logins: (Login & { readonly asked: Record<string, string> })[] = [];
  /** The path of every request received. */
  readonly requests: string[] = [];
  /** Faults for the next requests: an HTTP status, a dropped connection, no answer at all, or 0 for none. */
  readonly faults: (number | 'cut' | 'stall')[] = [];
  /** The open sessions. Empty it to end them all, as a restart would. */
  readonly sessions = new Set<Session>();
  latencyMs: number;
  private readonly protocol: string;
  private readonly server: Server;

  private constructor(
    readonly database: Database,
    { latencyMs = 0, tls }: StandInOptions,
  ) {
    this.queries = new Queries(database);
    this.latencyMs = latencyMs;
    this.protocol = tls ? 'https' : 'http';
    this.server = (tls ? createTlsServer(tls) : createServer()).on('request', (request, response) => {
      this.serve(request, response).catch((error) => response.writeHead(500).end(String(error)));
    });
    // Node's five seconds would race with the client's reuse of a socket.
    this.server.keepAliveTimeout = 120_000;
  }

  static async start(options: StandInOptions = {}): Promise<StandIn> {
    // The SDK would send even loopback requests to a proxy that the environment names.
    for (const name of Object.keys(process.env)) if (/^https?_proxy$/i.test(name)) delete process.env[name];
    const standIn = new StandIn(await Database.open(), options);
    await once(standIn.server.listen(0, '127.0.0.1'), 'listening');
    return standIn;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  /** A dbt profile's output that signs in with the password. */
  get fields() {
    const { protocol, port, identity } = this;
    const account = { type: 'snowflake', account: ACCOUNT, host: '127.0.0.1', port, protocol };
    return { ...account, user: USER, password: identity.password, database: 'dq', warehouse: 'checks_wh' };
  }

  /** Runs DuckDB's own SQL in the database `DQ`. Names that it leaves unquoted appear in upper case. */
  load(sql: string): Promise<void> {
    return this.database.load(sql);
  }

  cutLines(): void {
    this.server.closeAllConnections();
  }

  async stop(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    this.cutLines();
    await Promise.all([closed, this.queries.cancelAll()]);
    this.database.close();
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? '', `${this.protocol}://127.0.0.1:${this.port}`);
    const body = await text(request);
    this.requests.push(url.pathname);
    const fault = this.faults.shift();
    if (this.latencyMs > 0) await sleep(this.latencyMs);
    const json = (answer: object, status = 200) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(answer));

    if (fault === 'stall') return;
    if (fault === 'cut') response.destroy();
    else if (fault) response.writeHead(fault).end('Not now');
    else if (url.pathname.startsWith('/chunks/')) response.end(this.queries.chunk(url.pathname.split('/')[2]));
    else if (url.pathname === '/identity-provider') {
      const token = this.identity.browserTokens.get(url.searchParams.get('proof') ?? '');
      response.writeHead(302, { location: `http://127.0.0.1:${url.searchParams.get('port')}/?token=${token}` }).end();
    } else if (url.pathname === '/oauth/token-request') {
      const token = this.identity.exchange(request.headers.authorization, new URLSearchParams(body));
      json(token ? { access_token: token } : { error: 'invalid_grant' }, token ? 200 : 400);
    } else {
      const token = /Token="(.*)"/.exec(request.headers.authorization ?? '')?.[1];
      const answer = await this.answer(url, JSON.parse(body || '{}'), token).catch((error) => {
        if (error instanceof Refusal) return refused(error);
        throw error;
      });
      json(answer);
    }
  }

  private async answer(
    url: URL,
    body: QueryRequest & { data: Login; requestId: string },
    token?: string,
  ): Promise<Answer> {
    const path = url.pathname;
    if (path === '/session/v1/login-request') return this.logIn(body.data, url.searchParams);
    if (path === '/session/authenticator-request') return this.beginBrowserFlow(body.data, url.origin);
    const renewal = path === '/session/token-request';
    const session = [...this.sessions].find((one) => (renewal ? one.masterToken : one.token) === token);
    if (!session) throw new Refusal('390111', 'Session no longer exists. New login required to access the service.');
    if (renewal) return this.tokensOf(Object.assign(session, { token: newSecret('session'), expired: false }));
    if (session.expired) throw new Refusal('390112', 'Your session has expired. Please login again.');

    const [, queryId = '', action] = /^\/queries\/([^/]+)\/(.+)$/.exec(path) ?? [];
    if (action === 'abort-request') return this.queries.cancel(queryId === 'v1' ? body.requestId : queryId);
    if (action === 'result') return this.queries.answer(queryId, url.origin);
    if (action === 'query-request') {
      this.statements.push({ ...body, warehouse: session.warehouse, schema: session.schema });
      if (!WAREHOUSES.includes(session.warehouse ?? '')) {
        throw new Refusal('000606', 'No active warehouse selected in the current session.', '57P03');
      }
      return this.queries.answer(
        this.queries.start(url.searchParams.get('requestId') ?? '', body, session),
        url.origin,
      );
    }
    if (url.searchParams.has('delete')) this.sessions.delete(session);
    return { success: true };
  }

  private logIn(login: Login, asked: URLSearchParams): Answer {
    this.logins.push({ ...login, asked: Object.fromEntries(asked) });
    this.identity.verify(login);
    const session = {
      token: newSecret('session'),
      masterToken: newSecret('master'),
      role: asked.get('roleName') ?? undefined,
      warehouse: resolveName(asked.get('warehouse') ?? ''),
      database: resolveName(asked.get('databaseName') ?? DATABASE),
      schema: resolveName(asked.get('schemaName') ?? 'public'),
      timezone: String(login.SESSION_PARAMETERS?.TIMEZONE ?? 'America/Los_Angeles'),
    };
    this.sessions.add(session);
    return this.tokensOf(session);
  }

  private tokensOf({ token, masterToken }: Session): Answer {
    const validity = { validityInSeconds: 3600, masterValidityInSeconds: 14400 };
    return { success: true, data: { token, masterToken, ...validity, sessionId: this.logins.length, parameters: [] } };
  }

  private beginBrowserFlow(login: Login, origin: string): Answer {
    const proofKey = newSecret('proof');
    this.identity.browserTokens.set(proofKey, newSecret('saml'));
    const ssoUrl = `${origin}/identity-provider?port=${login.BROWSER_MODE_REDIRECT_PORT}&proof=${proofKey}`;
    return { success: true, data: { ssoUrl, proofKey } };
  }
}
