/** Fetches a hub's answer or a package's archive over HTTP, without showing the secrets that its URL may hold. */
import { unescape as unescapeText } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DqError,
  describeFetchError,
  fetchWithProxy,
  type Location,
  redact,
  registerSecret,
} from '../../../support/index.js';

const ATTEMPTS = 3;
const PAUSE_MS = 300;
const TIMEOUT_MS = 300_000;
const MAX_BYTES = 256 * 1024 * 1024;

/** A failed download. Without a `status`, the server was not reached. */
export class DownloadError extends DqError {
  constructor(
    message: string,
    location: Location,
    readonly status?: number,
  ) {
    super(redact(message), { code: 'package_error', location });
  }
}

/** The body at `address`. A broken connection or a server's error is tried again. */
export async function downloadBytes(address: string, location: Location, env: NodeJS.ProcessEnv): Promise<Buffer> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new DqError("A package's address must be an http or https URL.", { code: 'package_error', location });
  }
  for (let attempt = 1; ; attempt++) {
    try {
      return await fetchOnce(url, location, env);
    } catch (error) {
      const isTransient = error instanceof DownloadError && ((error.status ?? 500) >= 500 || error.status === 429);
      if (!isTransient || attempt === ATTEMPTS) throw error;
      await sleep(PAUSE_MS * attempt);
    }
  }
}

async function fetchOnce(given: URL, location: Location, env: NodeJS.ProcessEnv): Promise<Buffer> {
  const url = given.origin + given.pathname + given.search;
  const failure = `Cannot fetch ${given.origin}${given.pathname}`;
  const headers: Record<string, string> = {};
  if (given.username || given.password) {
    const credentials = unescapeText(`${given.username}:${given.password}`);
    registerSecret(given.password || given.username);
    headers.authorization = `Basic ${Buffer.from(credentials).toString('base64')}`;
  }
  try {
    return await fetchWithProxy(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) }, env, async (response) => {
      if (!response.ok) {
        await response.body?.cancel();
        throw new DownloadError(`${failure}: the server answered ${response.status}.`, location, response.status);
      }
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > MAX_BYTES) throw new DownloadError(`${failure}: it is over 256 MB.`, location, response.status);
        chunks.push(chunk);
      }
      return Buffer.concat(chunks);
    });
  } catch (error) {
    if (error instanceof DqError) throw error;
    const cause = describeFetchError(error) ?? (error instanceof Error ? error.name : 'unknown');
    throw new DownloadError(`${failure}: the connection failed (${cause}).`, location);
  }
}
