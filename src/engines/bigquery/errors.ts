/** Translates the errors of Google's clients and of the service into `WarehouseError`s. */
import { messageOf, nativeErrorCode } from '../../support/index.js';
import {
  isTlsError,
  signInError,
  unreachableError,
  WarehouseError,
  type WarehouseErrorKind,
} from '../../warehouse/index.js';

/** One error as the service reports it, in an HTTP answer or in a job's status. */
export interface ApiFailure {
  readonly reason?: string;
  readonly message?: string;
}

interface ClientError {
  /** An HTTP status, or Node's code for a network error. */
  readonly code?: number | string;
  readonly errors?: readonly ApiFailure[];
  readonly response?: { readonly status?: number };
  readonly cause?: unknown;
}

interface Classification {
  readonly kind: WarehouseErrorKind;
  readonly transient?: boolean;
  readonly hint?: string;
}

const BUSY: Classification = { kind: 'connection', transient: true };

/** By the `reason` of the error. Any other reason is about the statement. */
const CLASSIFICATIONS: Readonly<Record<string, Classification>> = {
  accessDenied: { kind: 'denied' },
  accessNotConfigured: { kind: 'login' },
  backendError: BUSY,
  billingNotEnabled: { kind: 'login' },
  bytesBilledLimitExceeded: {
    kind: 'cost',
    hint: 'Nothing was billed for it. Narrow the check with "where", or raise "maximum_bytes_billed" or --max-bytes.',
  },
  internalError: BUSY,
  jobBackendError: BUSY,
  jobInternalError: BUSY,
  jobRateLimitExceeded: BUSY,
  notFound: {
    kind: 'missing',
    hint: 'The names of datasets and tables must match in letter case. Check "location" too.',
  },
  quotaExceeded: { kind: 'cost' },
  rateLimitExceeded: BUSY,
  // The kind is not `cancelled`, which would mean that dq's own run was stopped.
  stopped: { kind: 'connection', hint: 'The job was cancelled in BigQuery, and not by dq.' },
  timeout: { kind: 'timeout' },
};

/** For a table that is partitioned by load time, the message lists three names, and `_PARTITIONTIME` is the last. */
const PARTITION_FILTER = /Cannot query over table '([^']+)' without a filter over column\(s\) (?:'[^']+', )*'([^']+)'/;

export function fromApiFailure({ reason = '', message = reason }: ApiFailure): WarehouseError {
  const [, table, column] = PARTITION_FILTER.exec(message) ?? [];
  if (table) {
    return new WarehouseError('cost', `${table} requires a filter on its partition column, ${column}.`, {
      needsFilter: true,
      hint: `Give the check a "where" that compares ${column} with a constant, such as config: {where: "${column} >= '2024-01-31'"}. For the other table of a check, use "compare_where".`,
    });
  }
  const hasTimedOut = reason === 'stopped' && /timed out/i.test(message);
  const { kind, ...details } = CLASSIFICATIONS[hasTimedOut ? 'timeout' : reason] ?? { kind: 'sql' };
  // A name in quotes gets a suggestion.
  const text = message.replace(/\s*\n\s*/g, ' ').replace(/^(Unrecognized name: )`?([^\s;`]+)`?/, '$1"$2"');
  return new WarehouseError(kind, text, details);
}

/**
 * An error about data gives the value bare, as in `Bad int64 value: abc`. This puts it in quotes, so that the value of
 * a hidden column is masked.
 */
export function withValueInQuotes(error: unknown): unknown {
  if (!(error instanceof WarehouseError) || error.kind !== 'sql') return error;
  const quoted = error.message.replace(/: (.+)$/s, (_, value: string) => `: "${value.replaceAll('"', "'")}"`);
  return new WarehouseError('sql', quoted);
}

/** The client's error is not kept as the cause: it holds the request, and so a token. */
export function toBigqueryError(error: unknown, address: string): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const { code, errors, response } = error as ClientError;
  const [failure] = errors ?? [];
  if (code === 401) return signInError(address, new Error('the token was refused'), 'It may have expired.');
  if (typeof code === 'number' && failure?.reason) return fromApiFailure(failure);
  // The sign-in library has its status here. It fails a request when it cannot renew a token.
  if (response?.status !== undefined) return toSignInError(error, address);
  if (typeof code !== 'number') return toNetworkError(error, address);
  const answer = new Error(`it answered HTTP ${code}`);
  return isBusy(code) ? unreachableError(address, answer) : signInError(address, answer, 'Check "api_endpoint".');
}

/** For a failure to get a token. */
export function toSignInError(error: unknown, address: string): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const status = (error as ClientError).response?.status;
  if (status === undefined ? /^E[A-Z_]+$/.test(networkCode(error) ?? '') && !isLocal(error) : isBusy(status)) {
    return toNetworkError(error, address);
  }
  const hint = /default credentials/.test(messageOf(error))
    ? 'Run "gcloud auth application-default login", or set "method" and its fields.'
    : 'Check the fields of "method".';
  return signInError(address, new Error(messageOf(error)), hint);
}

function isBusy(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** Whether the error is about a file or a key on this machine. */
function isLocal(error: unknown): boolean {
  return /^(ERR_|ENOENT|EACCES|EISDIR)/.test(networkCode(error) ?? '');
}

function networkCode(error: unknown): string | undefined {
  return nativeErrorCode(error) ?? (error instanceof Error ? networkCode(error.cause) : undefined);
}

function toNetworkError(error: unknown, address: string): WarehouseError {
  const bare = Object.assign(new Error(messageOf(error)), { code: networkCode(error) });
  if (!isTlsError(bare)) return unreachableError(address, bare);
  return signInError(address, bare, 'Behind a proxy that reads TLS, name its certificate in NODE_EXTRA_CA_CERTS.');
}
