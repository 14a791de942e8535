/** Validates webhook URLs, and posts JSON to them with retries. */

import { unescape as decoded } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DqError,
  describeFetchError,
  fetchWithProxy,
  type HttpRequest,
  type HttpResponse,
  type Location,
  registerSecret,
} from '../../support/index.js';
import type { PAYLOADS } from './payloads.js';

export interface Webhook {
  readonly kind: keyof typeof PAYLOADS;
  /** A secret, including its host. No message may contain it. */
  readonly url: string;
}

export interface DeliveryOptions {
  /** The wait before each retry. */
  readonly backoffMs?: readonly number[];
  /** The timeout of each attempt. */
  readonly timeoutMs?: number;
  /** Aborts the delivery. Undelivered alerts are sent by the next run. */
  readonly signal?: AbortSignal;
  /** For the proxy variables. Defaults to the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

const BACKOFF_MS = [500, 2000, 5000];
const TIMEOUT_MS = 10_000;
/** If a `Retry-After` header asks for a longer wait, the alert is left for the next run. */
const MAX_WAIT_MS = 15_000;

/** Validates the URL and registers it as a secret. Call it before the run. */
export function parseWebhook(kind: Webhook['kind'], given: string, location?: Location): Webhook {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    throw new DqError(`The ${kind} webhook ${given.trim() ? 'is not an http or https URL' : 'is empty'}.`, {
      code: 'invalid_option',
      location,
      hint: 'If it comes from an environment variable, check that the variable is set.',
    });
  }
  registerSecret(given);
  registerSecret(url.href);
  return { kind, url: url.href };
}

/** Posts JSON, and retries after a transient error. Returns why it was not delivered, or undefined if it was. */
export async function deliver(
  webhook: Webhook,
  payload: object,
  options: DeliveryOptions,
): Promise<string | undefined> {
  const { backoffMs = BACKOFF_MS, signal } = options;
  for (let attempt = 0; ; attempt++) {
    const failure = await post(webhook.url, JSON.stringify(payload), options);
    const backoff = backoffMs[attempt];
    if (!failure?.transient || backoff === undefined || signal?.aborted) return failure?.cause;
    const wait = Math.max(backoff, failure.retryAfterMs || 0);
    if (wait > MAX_WAIT_MS) return failure.cause;
    await sleep(wait, undefined, { signal }).catch(() => {});
  }
}

interface Failure {
  readonly cause: string;
  readonly transient: boolean;
  readonly retryAfterMs?: number;
}

async function post(address: string, body: string, options: DeliveryOptions): Promise<Failure | undefined> {
  const { timeoutMs = TIMEOUT_MS, signal, env = process.env } = options;
  const url = new URL(address);
  const headers: Record<string, string> = { 'content-type': 'application/json', 'user-agent': 'dq' };
  if (url.username || url.password) {
    const credentials = Buffer.from(`${decoded(url.username)}:${decoded(url.password)}`).toString('base64');
    headers.authorization = `Basic ${credentials}`;
    url.username = '';
    url.password = '';
  }
  const deadline = AbortSignal.timeout(timeoutMs);
  const request: HttpRequest = {
    method: 'POST',
    headers,
    body,
    // Following a redirect would turn the POST into a GET, which answers 200 and delivers nothing.
    redirect: 'manual',
    signal: signal ? AbortSignal.any([signal, deadline]) : deadline,
  };
  try {
    return await fetchWithProxy(url, request, env, readFailure);
  } catch (error) {
    if (error instanceof DqError) return { cause: error.message.replace(/\.$/, ''), transient: false };
    if (signal?.aborted) return { cause: 'the run was interrupted', transient: false };
    if (deadline.aborted) return { cause: 'it did not answer in time', transient: true };
    const detail = describeFetchError(error);
    return { cause: `it could not be reached${detail ? ` (${detail})` : ''}`, transient: true };
  }
}

async function readFailure(response: HttpResponse): Promise<Failure | undefined> {
  await response.body?.cancel().catch(() => {});
  if (response.ok) return undefined;
  return {
    cause: `it answered HTTP ${response.status}`,
    transient: response.status >= 500 || response.status === 408 || response.status === 429,
    retryAfterMs: Number(response.headers.get('retry-after')) * 1000,
  };
}
