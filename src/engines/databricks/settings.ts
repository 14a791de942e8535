/** Reads and validates the settings of a Databricks warehouse, from its fields or its URL. */
import { registerSecret } from '../../support/index.js';
import { hostAndPort, parseServerUrl, type SettingsContext, type SignInPolicy } from '../../warehouse/index.js';
import type { Fields, JsonValue } from '../../yaml/index.js';

export interface DatabricksSettings {
  /** Scheme, host and port of the workspace. */
  readonly origin: string;
  /** Absent if `http_path` is not that of a SQL warehouse. */
  readonly warehouseId?: string;
  /** Chooses the workspace, on a host that serves several. */
  readonly workspaceId?: string;
  /** For messages. */
  readonly address: string;
  readonly catalog?: string;
  readonly schema?: string;
  readonly token?: string;
  readonly client?: { readonly id: string; readonly secret: string };
  /** The zone that the warehouse must be in, if one is written. */
  readonly timezone?: string;
  readonly requiresAnsiMode: boolean;
  /** The names under `session_properties` that dq can neither apply nor verify. */
  readonly unappliedProperties: readonly string[];
}

/** Fields of dbt-databricks for its own client, or for ways to sign in that dq lacks. */
const IGNORED_FIELDS = [
  'auth_type',
  'azure_client_id',
  'compute',
  'connect_max_idle',
  'connection_parameters',
  'oauth_redirect_url',
  'oauth_scopes',
  'query_tags',
  'retry_all',
];

/** A stopped warehouse starts with the first statement, which can take minutes. */
const START_SECONDS = 600;
const LOOPBACK_HOST = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const WAREHOUSE_PATH = /^\/?sql\/[\d.]+\/(?:warehouses|endpoints)\/(\w+)\/?(\?|$)/;
const ZONE_PROPERTY = /^(timezone|spark\.sql\.session\.timezone)$/i;
const CATALOG_PROPERTY = 'databricks.catalog';

export function readDatabricksSettings(fields: Fields, context: SettingsContext): DatabricksSettings {
  for (const name of IGNORED_FIELDS) fields.node(name);
  readSecret(fields, 'azure_client_secret');
  const origin = readOrigin(fields);
  const path = fields.requiredText('http_path') ?? '';
  const properties = fields.fields('session_properties');
  const propertyNames = [...(properties?.entries.keys() ?? [])];
  const zoneProperty = propertyNames.find((name) => ZONE_PROPERTY.test(name));
  const writtenCatalog = fields.text('catalog', 'database') || properties?.text(CATALOG_PROPERTY);
  // dbt builds there when its profile names no catalog, whatever the workspace's default is.
  const catalog = writtenCatalog || (context.isDbtProfile ? 'hive_metastore' : undefined);
  return {
    origin,
    warehouseId: WAREHOUSE_PATH.exec(path)?.[1],
    workspaceId: /[?&]o=(\d+)/.exec(path)?.[1],
    address: [origin.replace(/^\w+:\/\//, ''), catalog].filter(Boolean).join('/'),
    catalog,
    schema: fields.text('schema') || undefined,
    token: readToken(fields),
    client: readClient(fields),
    timezone: fields.text('timezone') ? context.timezone : zoneProperty && properties?.text(zoneProperty),
    requiresAnsiMode: fields.boolean('require_ansi_mode') ?? true,
    unappliedProperties: propertyNames.filter((name) => name !== zoneProperty && name !== CATALOG_PROPERTY),
  };
}

/** To dbt-databricks, `connect_timeout` is the pause between attempts. */
export function readDatabricksSignIn(fields: Fields, { isDbtProfile }: SettingsContext): SignInPolicy {
  const seconds = fields.number('connect_timeout');
  const retries = fields.count('connect_retries');
  if (isDbtProfile) return { timeoutSeconds: START_SECONDS, retries, pauseSeconds: seconds };
  return { timeoutSeconds: seconds ?? START_SECONDS, retries };
}

/** `databricks://token:TOKEN@host?http_path=…`, as SQLAlchemy writes it. Any other field may be a parameter too. */
export function parseDatabricksUrl(url: string): Record<string, JsonValue> {
  const { host, port, user = 'token', password, ...fields } = parseServerUrl(url, 'catalog');
  const credentials: Record<string, string | undefined> =
    user === 'token' ? { token: password } : { client_id: user, client_secret: password };
  const written = { host: host && port ? hostAndPort(host, Number(port)) : host, ...credentials, ...fields };
  return Object.fromEntries(Object.entries(written).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

/** Whether a request to this address is encrypted, or never leaves the machine. */
export function isPrivateTransport({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && LOOPBACK_HOST.test(hostname));
}

function readOrigin(fields: Fields): string {
  const host = fields.requiredText('host')?.trim();
  if (host === undefined) return '';
  const written = host.includes('://') ? host : `https://${host}`;
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (url && isPrivateTransport(url) && !url.username && !url.password) return url.origin;
  const hint = 'Write it as dbc-a1b2c3.cloud.databricks.com, with or without https://.';
  fields.problems.add('"host" must be the host name of a workspace.', fields.locationOf('host'), hint);
  return '';
}

function readSecret(fields: Fields, name: string): string | undefined {
  const secret = fields.text(name)?.trim() || undefined;
  if (secret) registerSecret(secret);
  return secret;
}

function readToken(fields: Fields): string | undefined {
  const token = readSecret(fields, 'token');
  if (token && /[^!-~]/.test(token)) {
    fields.problems.add('"token" holds a space or another character that no token has.', fields.locationOf('token'));
  }
  return token;
}

function readClient(fields: Fields): DatabricksSettings['client'] {
  const id = fields.text('client_id');
  const secret = readSecret(fields, 'client_secret');
  if (secret && !id) fields.problems.add('"client_secret" needs a "client_id".', fields.locationOf('client_secret'));
  return id && secret ? { id, secret } : undefined;
}
