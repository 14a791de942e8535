/**
 * Loads snowflake-sdk without its side effects, and holds every use of what it does not document. The package's
 * version is pinned for that reason; the tests run each of these against the real SDK.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RowStatement } from 'snowflake-sdk';
import { registerSecret } from '../../support/index.js';
import { isBusyStatus } from './errors.js';

const RESULT_PATH = /\/queries\/[^/]+\/result\b/;
const MAX_POLL_RETRIES = 7;

/** What applies to every HTTP request of one session. */
export interface RequestContext {
  /** Aborts the requests in flight, which the SDK itself cannot do. */
  readonly signal: AbortSignal;
  /** Sent with the login, which saves the round trip of an `alter session`. */
  readonly sessionParameters: Readonly<Record<string, string | number | boolean>>;
  /** Whether the requests fetch the rows of a result. */
  readonly fetching?: boolean;
}

interface HttpRequest {
  url?: string;
  /** How often dq has sent it again. */
  pollRetries?: number;
  signal?: AbortSignal;
  useSnowflakeRetryMiddleware?: boolean;
  data?: { data?: { SESSION_PARAMETERS?: object; TOKEN?: string } };
}

interface HttpResponse {
  config: { params?: object };
  data: unknown;
}

interface HttpError {
  config?: HttpRequest;
  response?: { status: number };
}

interface HttpClient {
  request(request: HttpRequest): Promise<HttpResponse>;
  interceptors: {
    request: { use(change: (request: HttpRequest) => HttpRequest): void };
    response: {
      use(check: (response: HttpResponse) => HttpResponse, recover: (error: HttpError) => Promise<HttpResponse>): void;
    };
  };
}

type Sdk = typeof import('snowflake-sdk');

const requestContexts = new AsyncLocalStorage<RequestContext>();
let loaded: Sdk | undefined;

/** Runs calls to the SDK, so that `context` applies to every HTTP request that they cause. */
export function withRequestContext<Result>(context: RequestContext, calls: () => Result): Result {
  return requestContexts.run(context, calls);
}

export function loadSdk(): Sdk {
  loaded ??= load();
  return loaded;
}

/** Rows as the service sent them. The SDK's own conversions round numbers, and evaluate VARIANT text as JavaScript. */
export function streamRawRows(statement: RowStatement): Readable {
  for (const [index, column] of (statement.getColumns() ?? []).entries()) {
    if (!('_getRowValue' in column)) throw new Error('This version of snowflake-sdk is not the one that dq needs.');
    column._getRowValue = (row: { values: unknown[] }): unknown => row.values[index];
  }
  return statement.streamRows();
}

function load(): Sdk {
  // Without the first variable, the import alone calls the metadata addresses of three clouds. That is only for
  // telemetry: workload identity contacts its own provider when it signs in.
  process.env.SNOWFLAKE_DISABLE_PLATFORM_DETECTION = 'true';
  process.env.SNOWFLAKE_DISABLE_MINICORE = 'true';
  process.env.SF_TELEMETRY_DISABLE_CONNECTION_SHAPE = 'true';
  // The import would make a folder in the user's home, for a cache that stays empty.
  process.env.SF_OCSP_RESPONSE_CACHE_DIR ??= tmpdir();
  const require = createRequire(import.meta.url);
  const sdk: Sdk = require('snowflake-sdk');
  sdk.configure({ logLevel: 'OFF', disableOCSPChecks: true, jsonColumnVariantParser: (text) => text });
  const http: HttpClient = require('snowflake-sdk/dist/lib/http/axios_instance.js').default;
  http.interceptors.request.use(applyRequestContext);
  http.interceptors.response.use(rejectInvalidChunk, (error) => retryPoll(http, error));
  return sdk;
}

function applyRequestContext(request: HttpRequest): HttpRequest {
  const context = requestContexts.getStore();
  if (!context) return request;
  const login = request.data?.data;
  if (login?.SESSION_PARAMETERS) Object.assign(login.SESSION_PARAMETERS, context.sessionParameters);
  // A signed JWT, or what the browser or a cloud provider handed over.
  if (login?.TOKEN) registerSecret(login.TOKEN);
  // The pool does the retrying. The SDK's own retries sleep for a minute in all, and cannot be cancelled.
  return Object.assign(request, { signal: context.signal, useSnowflakeRetryMiddleware: false });
}

/** Repeats a status poll that got a busy response. The statement keeps running, and is not sent again. */
async function retryPoll(http: HttpClient, error: HttpError): Promise<HttpResponse> {
  const { config, response } = error;
  const retries = config?.pollRetries ?? 0;
  const isBusyPoll = RESULT_PATH.test(config?.url ?? '') && isBusyStatus(response?.status ?? 0);
  if (!isBusyPoll || retries >= MAX_POLL_RETRIES) throw error;
  await sleep(Math.min(250 * 2 ** retries, 8000), undefined, { signal: config?.signal }).catch(() => {
    throw error;
  });
  return http.request({ ...config, pollRetries: retries + 1 });
}

/**
 * A large result is fetched in chunks. The SDK would wait for ever on one that is not rows, such as a proxy's error
 * page.
 */
function rejectInvalidChunk(response: HttpResponse): HttpResponse {
  const isChunk = requestContexts.getStore()?.fetching && !response.config.params;
  const body = isChunk ? String(response.data).trim() : undefined;
  if (body === undefined || (body.startsWith('[') && body.endsWith(']'))) return response;
  // The one code that the SDK does not retry.
  throw Object.assign(new Error('a part of the result was not rows'), { code: 'ERR_CANCELED' });
}
