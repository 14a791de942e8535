/** Sends HTTP requests through the proxy that `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` name, in either letter case. */
import { unescape as decoded } from 'node:querystring';
import { DqError, nativeErrorCode } from './errors.js';
import { registerSecret } from './secrets.js';

export interface HttpRequest {
  readonly method?: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly redirect?: 'manual';
  readonly signal: AbortSignal;
}

export interface HttpResponse {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  readonly body: (AsyncIterable<Uint8Array> & { cancel(): Promise<void> }) | null;
}

/** Like `fetch`. The connection stays open until `read` is done. Throws a `DqError` if a proxy's URL is invalid. */
export async function fetchWithProxy<Result>(
  url: URL | string,
  request: HttpRequest,
  env: NodeJS.ProcessEnv,
  read: (response: HttpResponse) => Promise<Result>,
): Promise<Result> {
  const [httpProxy, httpsProxy] = [readProxy(env, 'HTTP_PROXY'), readProxy(env, 'HTTPS_PROXY')];
  if (!httpProxy && !httpsProxy) return read(await fetch(url, request));
  const undici = await import('undici');
  const noProxy = env.no_proxy || env.NO_PROXY || '';
  // Many proxies open tunnels only to port 443, so plain HTTP is forwarded instead.
  const dispatcher = new undici.EnvHttpProxyAgent({ httpProxy, httpsProxy, noProxy, proxyTunnel: false });
  try {
    return await read(await undici.fetch(url, { ...request, dispatcher }));
  } finally {
    await dispatcher.destroy();
  }
}

/** Why a request failed, in a few words. The error's own message is not used, since it may hold an address. */
export function describeFetchError(error: unknown): string | undefined {
  let code: string | undefined;
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    const status = /^Proxy [\w ]+\((\d{3})\)/.exec(cause.message)?.[1];
    if (status) return `the proxy answered HTTP ${status}`;
    code ??= nativeErrorCode(cause);
  }
  return code;
}

/** The proxy's URL, or empty text. Its password is registered as a secret. */
function readProxy(env: NodeJS.ProcessEnv, variable: string): string {
  const name = env[variable.toLowerCase()] ? variable.toLowerCase() : variable;
  const given = env[name]?.trim();
  if (!given) return '';
  const address = given.includes('://') ? given : `http://${given}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new DqError(`${name} is not an http or https URL.`, {
      code: 'invalid_option',
      hint: 'Write it as http://user:password@host:port, with the password percent-encoded.',
    });
  }
  const password = decoded(url.password);
  registerSecret(password);
  // A stray "%" would make the library throw.
  url.password = encodeURIComponent(password);
  return url.href;
}
