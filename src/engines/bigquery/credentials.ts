/** Reads how to sign in to BigQuery, as dbt-bigquery's `method` and its fields say, and registers the secrets. */
import { registerSecret } from '../../support/index.js';
import { resolvePath } from '../../warehouse/index.js';
import { type Fields, toJson } from '../../yaml/index.js';

const METHODS = ['oauth', 'service-account', 'service-account-json', 'oauth-secrets', 'external-oauth-wif'] as const;

/** The fields of a service account's JSON key that dq uses. */
export interface ServiceAccountKey {
  readonly email: string;
  readonly privateKey: string;
  readonly project?: string;
  readonly tokenUrl?: string;
}

export type BigqueryCredentials =
  | { readonly method: 'oauth' }
  | { readonly method: 'service-account'; readonly keyfile: string }
  | { readonly method: 'service-account-json'; readonly key?: ServiceAccountKey }
  | OauthSecrets
  | WorkloadIdentity;

interface OauthSecrets {
  readonly method: 'oauth-secrets';
  readonly token?: string;
  readonly refreshToken?: string;
  readonly clientId?: string;
  readonly clientSecret?: string;
  readonly tokenUrl?: string;
}

export interface WorkloadIdentity {
  readonly method: 'external-oauth-wif';
  readonly audience: string;
  readonly impersonationUrl?: string;
  readonly stsEndpoint?: string;
  /** The form to post to the identity provider for a token, and where to post it. */
  readonly requestUrl: string;
  readonly requestData: string;
}

export function readBigqueryCredentials(fields: Fields, baseDir: string): BigqueryCredentials {
  // Every secret is registered, also one that the method does not use.
  const token = readSecret(fields, 'token');
  const refreshToken = readSecret(fields, 'refresh_token');
  const clientSecret = readSecret(fields, 'client_secret');
  const key = readInlineKey(fields);
  const method = fields.choice('method', METHODS) ?? inferMethod(fields);
  switch (method) {
    case 'oauth':
      return { method };
    case 'service-account': {
      const keyfile = fields.requiredText('keyfile') ?? '';
      if (/private_key|-----/.test(keyfile)) {
        registerSecret(keyfile);
        fields.problems.add('"keyfile" is a path. Give a key itself as "keyfile_json".', fields.locationOf('keyfile'));
      }
      return { method, keyfile: resolvePath(keyfile, baseDir) };
    }
    case 'service-account-json':
      if (!key) {
        const message = '"keyfile_json" must be the JSON key of a service account, with client_email and private_key.';
        fields.problems.add(message, fields.locationOf('keyfile_json'));
      }
      return { method, key };
    case 'oauth-secrets': {
      const clientId = fields.text('client_id');
      if (refreshToken ? !(clientId && clientSecret) : !token) {
        const message = 'oauth-secrets needs "token", or "refresh_token" with "client_id" and "client_secret".';
        fields.problems.add(message, fields.locationOf('method'));
      }
      return { method, token, refreshToken, clientId, clientSecret, tokenUrl: readEndpoint(fields, 'token_uri') };
    }
    case 'external-oauth-wif':
      return readWorkloadIdentity(fields);
  }
}

function inferMethod(fields: Fields): (typeof METHODS)[number] {
  if (fields.node('keyfile')) return 'service-account';
  if (fields.node('keyfile_json')) return 'service-account-json';
  return fields.node('token') || fields.node('refresh_token') ? 'oauth-secrets' : 'oauth';
}

function readWorkloadIdentity(fields: Fields): WorkloadIdentity {
  const provider = fields.fields('token_endpoint');
  if (!provider) fields.problems.add('external-oauth-wif needs "token_endpoint".', fields.locationOf('method'));
  provider?.choice('type', ['entra']);
  const requestData = provider?.requiredText('request_data') ?? '';
  for (const secret of [requestData, new URLSearchParams(requestData).get('client_secret')]) {
    if (secret) registerSecret(secret);
  }
  return {
    method: 'external-oauth-wif',
    audience: fields.requiredText('workload_pool_provider_path') ?? '',
    impersonationUrl: readEndpoint(fields, 'service_account_impersonation_url'),
    stsEndpoint: readEndpoint(fields, 'sts_endpoint'),
    requestUrl: provider?.requiredText('request_url') ?? '',
    requestData,
  };
}

function readSecret(fields: Fields, name: string): string | undefined {
  const secret = fields.text(name) || undefined;
  if (secret) registerSecret(secret);
  return secret;
}

/** `keyfile_json` is a mapping, or text that holds JSON, plain or in base64. */
function readInlineKey(fields: Fields): ServiceAccountKey | undefined {
  const node = fields.node('keyfile_json');
  if (node?.kind !== 'scalar') return node && parseServiceAccountKey(JSON.stringify(toJson(node)));
  registerSecret(node.text);
  return parseServiceAccountKey(node.text.includes('{') ? node.text : Buffer.from(node.text, 'base64').toString());
}

/** Undefined if the text is no such key. The parser's message is dropped, since it would quote the text. */
export function parseServiceAccountKey(json: string): ServiceAccountKey | undefined {
  let parsed: Readonly<Record<string, unknown>> | null;
  try {
    parsed = JSON.parse(json);
  } catch {
    return undefined;
  }
  const [email, written, project, tokenUrl] = ['client_email', 'private_key', 'project_id', 'token_uri']
    .map((name) => parsed?.[name])
    .map((value) => (typeof value === 'string' ? value : undefined));
  if (!written) return undefined;
  // A key that has passed through an environment variable often has its line ends escaped.
  const privateKey = written.replaceAll('\\n', '\n');
  for (const secret of [written, privateKey]) registerSecret(secret);
  return email ? { email, privateKey, project, tokenUrl } : undefined;
}

/** Reads a URL, without its closing slash. A bare host name means HTTPS. */
export function readEndpoint(fields: Fields, name: string): string | undefined {
  const written = fields.text(name);
  if (!written) return undefined;
  const url = (written.includes('://') ? written : `https://${written}`).replace(/\/+$/, '');
  if (/^https?:\/\/[^@?#]+$/i.test(url.replace(/(?<=\/\/[^/]+)\/.*/, '')) && URL.canParse(url)) return url;
  fields.problems.add(`"${name}" must be a URL that starts with https://.`, fields.locationOf(name));
  return undefined;
}
