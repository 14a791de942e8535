/**
 * Reads which authentication method a Snowflake warehouse uses, and the fields that the method needs. It reads no key
 * file and sends nothing; `sign-in.ts` does that.
 */
import type { Location } from '../../support/index.js';
import { registerSecret, suggestOrList } from '../../support/index.js';
import { resolvePath } from '../../warehouse/index.js';
import type { Fields } from '../../yaml/index.js';

export interface KeyPairCredentials {
  readonly method: 'key';
  readonly source: { readonly text: string } | { readonly file: string };
  readonly passphrase?: string;
  readonly location: Location;
}

export interface RefreshToken {
  readonly method: 'refresh';
  readonly token: string;
  readonly clientId: string;
  readonly clientSecret: string;
}

export type Credentials =
  | KeyPairCredentials
  | RefreshToken
  | { readonly method: 'password' | 'mfa'; readonly password: string }
  | { readonly method: 'okta'; readonly password: string; readonly url: string }
  | { readonly method: 'oauth' | 'pat'; readonly token: string }
  | { readonly method: 'browser' }
  | {
      readonly method: 'workload';
      readonly provider: (typeof PROVIDERS)[number];
      readonly token?: string;
      readonly entraResource?: string;
    };

const PROVIDERS = ['AWS', 'AZURE', 'GCP', 'OIDC'] as const;
const AUTHENTICATORS = [
  'snowflake',
  'snowflake_jwt',
  'username_password_mfa',
  'oauth',
  'jwt',
  'programmatic_access_token',
  'externalbrowser',
  'workload_identity',
];
const SECRET_FIELDS = ['password', 'private_key', 'private_key_passphrase', 'token', 'oauth_client_secret'];
/** The remaining fields for signing in. They are accepted even if the chosen method does not use them. */
const OTHER_FIELDS = [
  'private_key_path',
  'oauth_client_id',
  'workload_identity_provider',
  'workload_identity_entra_resource',
];

/** As in dbt, an empty value is no value: `env_var('NAME', '')` is how a profile makes a field optional. */
export function nonEmptyText(fields: Fields, ...names: string[]): string | undefined {
  return fields.text(...names) || undefined;
}

/** Chooses the method as dbt does. Every secret field is registered, even if the method does not use it. */
export function readCredentials(fields: Fields, user: string | undefined, baseDir: string): Credentials {
  for (const name of SECRET_FIELDS) registerSecret(fields.text(name) ?? '');
  for (const name of OTHER_FIELDS) fields.node(name);
  const authenticator = nonEmptyText(fields, 'authenticator') ?? 'snowflake';
  const credentials = readForAuthenticator(authenticator, fields, baseDir);
  if (!user && ['password', 'mfa', 'okta', 'key'].includes(credentials.method)) requireText(fields, 'user');
  return credentials;
}

function readForAuthenticator(authenticator: string, fields: Fields, baseDir: string): Credentials {
  if (/^https:\/\//i.test(authenticator)) {
    return { method: 'okta', url: authenticator, password: requireText(fields, 'password') };
  }
  switch (authenticator.toLowerCase()) {
    case 'snowflake':
      return (
        readKeyPair(fields, baseDir) ?? {
          method: 'password',
          password: requireText(fields, 'password', OTHER_METHODS_HINT),
        }
      );
    case 'snowflake_jwt':
      return readKeyPair(fields, baseDir) ?? keyPair(fields, { file: requireText(fields, 'private_key_path') });
    case 'username_password_mfa':
      return readKeyPair(fields, baseDir) ?? { method: 'mfa', password: requireText(fields, 'password') };
    case 'oauth':
      return readOauth(fields);
    case 'jwt':
      return { method: 'oauth', token: requireText(fields, 'token') };
    case 'programmatic_access_token':
      return {
        method: 'pat',
        token: nonEmptyText(fields, 'token') ?? nonEmptyText(fields, 'password') ?? requireText(fields, 'token'),
      };
    case 'workload_identity':
      return readWorkloadIdentity(fields);
    case 'externalbrowser':
      return { method: 'browser' };
    default:
      fields.problems.add(
        '"authenticator" is neither a known way to sign in nor the https:// address of Okta.',
        fields.locationOf('authenticator'),
        suggestOrList(authenticator, AUTHENTICATORS),
      );
      // A placeholder that needs no other field. The problem above keeps it from being used.
      return { method: 'browser' };
  }
}

const OTHER_METHODS_HINT = 'Or set "private_key_path", or an "authenticator" such as oauth or externalbrowser.';

function requireText(fields: Fields, name: string, hint?: string): string {
  const text = nonEmptyText(fields, name);
  if (!text) fields.problems.add(`"${name}" is missing from ${fields.what}.`, fields.location, hint);
  return text ?? '';
}

function readKeyPair(fields: Fields, baseDir: string): KeyPairCredentials | undefined {
  const text = nonEmptyText(fields, 'private_key');
  const path = nonEmptyText(fields, 'private_key_path');
  if (text && path) {
    fields.problems.add('Set "private_key" or "private_key_path", not both.', fields.locationOf('private_key'));
  }
  if (text) return keyPair(fields, { text });
  if (!path) return undefined;
  // A key put here by mistake would be shown as the name of a missing file.
  if (/-----BEGIN|^MI[\w+/=\s]{400,}$/.test(path)) {
    registerSecret(path);
    const location = fields.locationOf('private_key_path');
    fields.problems.add('"private_key_path" holds a key, not a path.', location, 'Name the field "private_key".');
  }
  return keyPair(fields, { file: resolvePath(path, baseDir) });
}

function keyPair(fields: Fields, source: KeyPairCredentials['source']): KeyPairCredentials {
  const location = fields.locationOf('text' in source ? 'private_key' : 'private_key_path');
  return { method: 'key', source, passphrase: nonEmptyText(fields, 'private_key_passphrase'), location };
}

function readOauth(fields: Fields): Credentials {
  const token = requireText(fields, 'token');
  if (!nonEmptyText(fields, 'oauth_client_id') && !nonEmptyText(fields, 'oauth_client_secret')) {
    return { method: 'oauth', token };
  }
  const hint = 'A refresh token needs both the id and the secret of its client; an access token needs neither.';
  const clientId = requireText(fields, 'oauth_client_id', hint);
  return { method: 'refresh', token, clientId, clientSecret: requireText(fields, 'oauth_client_secret', hint) };
}

function readWorkloadIdentity(fields: Fields): Credentials {
  requireText(fields, 'workload_identity_provider', `Choose from: ${PROVIDERS.join(', ')}.`);
  const provider = fields.choice('workload_identity_provider', PROVIDERS);
  const entraResource = nonEmptyText(fields, 'workload_identity_entra_resource');
  if (entraResource && provider !== 'AZURE') {
    const location = fields.locationOf('workload_identity_entra_resource');
    fields.problems.add('"workload_identity_entra_resource" is only for the provider AZURE.', location);
  }
  const token = provider === 'OIDC' ? requireText(fields, 'token') : undefined;
  return { method: 'workload', provider: provider ?? 'OIDC', token, entraResource };
}
