/** Builds Google's client for each way to sign in. That client fetches access tokens, and renews them. */
import { type AuthClient, GoogleAuth, IdentityPoolClient, Impersonated, JWT, OAuth2Client } from 'google-auth-library';
import { registerSecret } from '../../support/index.js';
import { readPem, WarehouseError } from '../../warehouse/index.js';
import { parseServiceAccountKey, type ServiceAccountKey, type WorkloadIdentity } from './credentials.js';
import type { BigquerySettings } from './settings.js';

export interface GoogleIdentity {
  readonly authClient: AuthClient;
  /** The project that runs the jobs. */
  readonly project: string;
}

const GOOGLE_TOKEN_URL = 'https://oauth2.googleapis.com/token';

/** Fetches a first token, so that a refused sign-in shows before any query. */
export async function signInToGoogle(settings: BigquerySettings): Promise<GoogleIdentity> {
  const source = await createSource(settings);
  const project = settings.executionProject ?? (await source.findProject?.());
  if (!project) throw new WarehouseError('login', 'The warehouse needs a "project", since its credentials name none.');
  const authClient = settings.impersonate
    ? new Impersonated({
        sourceClient: source.client,
        targetPrincipal: settings.impersonate,
        targetScopes: [...settings.scopes],
        endpoint: settings.iamEndpoint,
      })
    : source.client;
  if (settings.quotaProject) authClient.quotaProjectId = settings.quotaProject;
  for (const client of new Set([source.client, authClient])) {
    client.on('tokens', ({ access_token }) => registerSecret(access_token ?? ''));
  }
  const { token } = await authClient.getAccessToken();
  registerSecret(token ?? '');
  return { authClient, project };
}

interface CredentialSource {
  readonly client: AuthClient;
  findProject?(): Promise<string | undefined>;
}

async function createSource({ credentials, scopes, executionProject }: BigquerySettings): Promise<CredentialSource> {
  switch (credentials.method) {
    case 'oauth': {
      const defaults = new GoogleAuth({ scopes: [...scopes], projectId: executionProject });
      return { client: await defaults.getClient(), findProject: () => defaults.getProjectId().catch(() => undefined) };
    }
    case 'service-account':
      return sourceOfKey(parseServiceAccountKey(readPem('keyfile', credentials.keyfile).toString()), scopes);
    case 'service-account-json':
      return sourceOfKey(credentials.key, scopes);
    case 'oauth-secrets': {
      const { clientId, clientSecret, token, refreshToken, tokenUrl = GOOGLE_TOKEN_URL } = credentials;
      const client = new OAuth2Client({ clientId, clientSecret, endpoints: { oauth2TokenUrl: tokenUrl } });
      // A given token has no known end, so one that can be renewed is renewed at once.
      client.setCredentials(refreshToken ? { refresh_token: refreshToken } : { access_token: token });
      return { client };
    }
    case 'external-oauth-wif':
      return {
        client: new IdentityPoolClient({
          audience: credentials.audience,
          subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
          token_url: `${credentials.stsEndpoint ?? 'https://sts.googleapis.com'}/v1/token`,
          service_account_impersonation_url: credentials.impersonationUrl,
          scopes: [...scopes],
          subject_token_supplier: { getSubjectToken: () => fetchProviderToken(credentials) },
        }),
      };
  }
}

function sourceOfKey(key: ServiceAccountKey | undefined, scopes: readonly string[]): CredentialSource {
  if (!key)
    throw new WarehouseError('login', 'The file that "keyfile" names is not the JSON key of a service account.');
  const { email, privateKey, project, tokenUrl = GOOGLE_TOKEN_URL } = key;
  // dbt posts to the key's own `token_uri`, which this library ignores.
  const redirect: typeof fetch = (url, request) => fetch(String(url) === GOOGLE_TOKEN_URL ? tokenUrl : url, request);
  const transporterOptions = tokenUrl === GOOGLE_TOKEN_URL ? undefined : { fetchImplementation: redirect };
  return {
    client: new JWT({ email, key: privateKey, scopes: [...scopes], transporterOptions }),
    findProject: async () => project,
  };
}

/** Asks the identity provider for the token that Google exchanges for one of its own. */
async function fetchProviderToken({ requestUrl, requestData }: WorkloadIdentity): Promise<string> {
  const response = await fetch(requestUrl, {
    method: 'POST',
    headers: { accept: 'application/json', 'content-type': 'application/x-www-form-urlencoded' },
    body: requestData,
  });
  const body: unknown = await response.json().catch(() => undefined);
  const token = body instanceof Object && 'access_token' in body ? body.access_token : undefined;
  if (typeof token !== 'string') throw new Error(`"token_endpoint" answered HTTP ${response.status} with no token`);
  registerSecret(token);
  return token;
}
