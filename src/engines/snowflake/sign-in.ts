/** Builds the SDK's connection options for each authentication method. */
import type { ConnectionOptions } from 'snowflake-sdk';
import { registerSecret } from '../../support/index.js';
import { WarehouseError } from '../../warehouse/index.js';
import { prepareBrowserSignIn } from './browser.js';
import type { RefreshToken } from './credentials.js';
import { isBusyStatus } from './errors.js';
import { loadPrivateKeyPem } from './private-key.js';
import type { SnowflakeSettings } from './settings.js';

/** Caches the sign-in as dbt does. If the account allows it, the user is prompted every few hours, not on every run. */
const CACHE_SIGN_IN = { clientStoreTemporaryCredential: true, clientRequestMFAToken: true };

/** This is where a private key is read, or a refresh token is exchanged. */
export async function buildConnectionOptions(
  settings: SnowflakeSettings,
  signal: AbortSignal,
): Promise<ConnectionOptions> {
  return {
    account: settings.account,
    accessUrl: settings.origin,
    // The browser flow builds its address from this alone, so it includes the port.
    host: new URL(settings.origin).host,
    username: settings.user,
    role: settings.role,
    warehouse: settings.warehouse,
    database: settings.database,
    schema: settings.schema,
    queryTag: settings.queryTag,
    clientSessionKeepAlive: settings.keepAlive,
    proxyHost: settings.proxy?.host,
    proxyPort: settings.proxy?.port,
    application: 'dq',
    sfRetryMaxLoginRetries: 0,
    resultPrefetch: 1,
    rowStreamHighWaterMark: 1000,
    ...(await authenticationOptions(settings, signal)),
  };
}

async function authenticationOptions(settings: SnowflakeSettings, signal: AbortSignal): Promise<ConnectionOptions> {
  const { credentials } = settings;
  switch (credentials.method) {
    case 'password':
      return { password: credentials.password };
    case 'mfa':
      return { authenticator: 'USERNAME_PASSWORD_MFA', password: credentials.password, ...CACHE_SIGN_IN };
    case 'okta':
      return { authenticator: credentials.url, password: credentials.password };
    case 'key':
      return { authenticator: 'SNOWFLAKE_JWT', privateKey: loadPrivateKeyPem(credentials) };
    case 'oauth':
      return { authenticator: 'OAUTH', token: credentials.token };
    case 'refresh':
      return { authenticator: 'OAUTH', token: await fetchAccessToken(settings.origin, credentials, signal) };
    case 'pat':
      return { authenticator: 'PROGRAMMATIC_ACCESS_TOKEN', token: credentials.token };
    case 'browser':
      return { authenticator: 'EXTERNALBROWSER', ...(await prepareBrowserSignIn(signal)), ...CACHE_SIGN_IN };
    case 'workload':
      return {
        authenticator: 'WORKLOAD_IDENTITY',
        workloadIdentityProvider: credentials.provider,
        workloadIdentityAzureEntraIdResource: credentials.entraResource,
        token: credentials.token,
      };
  }
}

async function fetchAccessToken(origin: string, refresh: RefreshToken, signal: AbortSignal): Promise<string> {
  const client = Buffer.from(`${refresh.clientId}:${refresh.clientSecret}`).toString('base64');
  registerSecret(client);
  const response = await fetch(`${origin}/oauth/token-request`, {
    method: 'POST',
    headers: { authorization: `Basic ${client}` },
    // The service wants a redirect address, and makes no use of it for this grant.
    body: new URLSearchParams({
      grant_type: 'refresh_token',
      refresh_token: refresh.token,
      redirect_uri: 'http://localhost:9999',
    }),
    redirect: 'manual',
    signal,
  });
  const answer: unknown = await response.json().catch(() => undefined);
  const { access_token: token, error } = (answer ?? {}) as Record<string, unknown>;
  if (typeof token === 'string') {
    registerSecret(token);
    return token;
  }
  const cause = typeof error === 'string' ? error : `HTTP ${response.status}`;
  const message = `Snowflake gave no access token for the refresh token (${cause}).`;
  if (isBusyStatus(response.status)) throw new WarehouseError('connection', message, { transient: true });
  throw new WarehouseError('login', message, {
    hint: 'Refresh tokens expire. Check "token", "oauth_client_id" and "oauth_client_secret".',
  });
}
