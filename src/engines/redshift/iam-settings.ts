/** Reads and validates the settings for signing in to Redshift with an AWS identity. */
import { registerSecret } from '../../support/index.js';
import type { Fields } from '../../yaml/index.js';

/** The host that AWS gives a cluster or a workgroup: `NAME.ID.REGION.redshift[-serverless].amazonaws.com`. */
const AWS_HOST = /^(?<name>[^.]+)\.[^.]+\.(?<region>[^.]+)\.redshift(-serverless)?\.amazonaws\.com(\.cn)?$/i;

export interface IamSettings {
  /** AWS's name for the request that gives a temporary password. The first is for Redshift Serverless. */
  readonly action: 'GetCredentials' | 'GetClusterCredentials' | 'GetClusterCredentialsWithIAM';
  readonly service: 'redshift' | 'redshift-serverless';
  /** The cluster or the workgroup. */
  readonly name: string;
  readonly region: string;
  readonly endpoint: string;
  /** If there are none, AWS's library finds credentials, for `profile` if that is set. */
  readonly keys?: { readonly accessKeyId: string; readonly secretAccessKey: string; readonly sessionToken?: string };
  readonly profile?: string;
  readonly createsUser: boolean;
  readonly groups: readonly string[];
}

export function readIamSettings(
  fields: Fields,
  method: 'iam' | 'iam_role',
  host: string,
  env: NodeJS.ProcessEnv,
): IamSettings {
  const inHost = AWS_HOST.exec(host)?.groups;
  const isServerless = fields.boolean('is_serverless') === true || host.includes('serverless');
  const service = isServerless ? 'redshift-serverless' : 'redshift';
  const names = { serverless_work_group: fields.text('serverless_work_group'), cluster_id: fields.text('cluster_id') };
  const nameKey = isServerless ? 'serverless_work_group' : 'cluster_id';
  const required = (key: string, value: string | undefined): string => {
    if (!value) fields.problems.add(`"method: ${method}" needs "${key}".`, fields.locationOf('method'));
    return value ?? '';
  };
  const region = required(
    'region',
    fields.text('region') || inHost?.region || env.AWS_REGION || env.AWS_DEFAULT_REGION,
  );
  // The region becomes part of a host name.
  if (!/^[a-z\d-]*$/.test(region))
    fields.problems.add('"region" must be a name such as eu-west-1.', fields.locationOf('region'));
  const clusterAction = method === 'iam' ? 'GetClusterCredentials' : 'GetClusterCredentialsWithIAM';
  return {
    action: isServerless ? 'GetCredentials' : clusterAction,
    service,
    name: required(nameKey, names[nameKey] || inHost?.name),
    region,
    endpoint:
      readEndpoint(fields, service, env) ??
      `https://${service}.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`,
    keys: readKeys(fields),
    profile: fields.text('iam_profile') || undefined,
    createsUser: fields.boolean('autocreate') ?? false,
    groups: fields.texts('db_groups') ?? [],
  };
}

/** The answer holds a password, so plain HTTP is allowed only on this machine. */
function readEndpoint(fields: Fields, service: string, env: NodeJS.ProcessEnv): string | undefined {
  const variable = `AWS_ENDPOINT_URL_${service.toUpperCase().replace('-', '_')}`;
  const endpoint = fields.text('endpoint_url') || env[variable] || env.AWS_ENDPOINT_URL;
  if (!endpoint) return undefined;
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  const isLocal = url?.protocol === 'http:' && ['127.0.0.1', 'localhost', '[::1]'].includes(url.hostname);
  if (url?.protocol !== 'https:' && !isLocal) {
    const message = `"endpoint_url", ${variable} and AWS_ENDPOINT_URL must start with https://.`;
    fields.problems.add(message, fields.locationOf('endpoint_url'));
  }
  return endpoint;
}

function readKeys(fields: Fields): IamSettings['keys'] {
  const accessKeyId = fields.text('access_key_id');
  const secretAccessKey = fields.text('secret_access_key');
  const sessionToken = fields.text('session_token') || undefined;
  for (const secret of [secretAccessKey, sessionToken]) if (secret) registerSecret(secret);
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken };
  if (accessKeyId || secretAccessKey) {
    fields.problems.add('Give both "access_key_id" and "secret_access_key", or neither.', fields.locationOf('method'));
  }
  return undefined;
}
