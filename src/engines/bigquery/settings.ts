/** Reads and validates the settings of a BigQuery warehouse, from its fields or its URL. */
import { DqError } from '../../support/index.js';
import { offsetToZoneName, parseServerUrl, type SettingsContext, UTC_OFFSET } from '../../warehouse/index.js';
import type { Fields, JsonValue } from '../../yaml/index.js';
import { type BigqueryCredentials, readBigqueryCredentials, readEndpoint } from './credentials.js';

export interface BigquerySettings {
  /** The project of the tables. Without it, the credentials name one. */
  readonly project?: string;
  readonly dataset?: string;
  /** The project that runs the jobs and pays for them. */
  readonly executionProject?: string;
  readonly quotaProject?: string;
  readonly location?: string;
  /** Scheme, host and port of the service. */
  readonly endpoint: string;
  /** For messages. */
  readonly address: string;
  readonly credentials: BigqueryCredentials;
  readonly scopes: readonly string[];
  /** The service account to act as, and the service that issues its tokens. */
  readonly impersonate?: string;
  readonly iamEndpoint?: string;
  readonly priority?: string;
  readonly reservation?: string;
  readonly maximumBytesBilled?: number;
  readonly jobTimeoutSeconds?: number;
  readonly timezone: string;
}

/** Fields of dbt-bigquery that tune its own retries and logs, or that serve Python models. */
const IGNORED_FIELDS = [
  'compute_region',
  'dataproc_batch',
  'dataproc_cluster_name',
  'dataproc_region',
  'gcs_bucket',
  'job_creation_timeout_seconds',
  'job_link_info_level_log',
  'job_retries',
  'job_retry_deadline_seconds',
  'submission_method',
];

/** Drive is for tables that are backed by a sheet. */
const DEFAULT_SCOPES = ['bigquery', 'cloud-platform', 'drive'].map((name) => `https://www.googleapis.com/auth/${name}`);

export function readBigquerySettings(
  fields: Fields,
  { baseDir, timezone, isSchemaRedirected }: SettingsContext,
): BigquerySettings {
  for (const name of IGNORED_FIELDS) fields.node(name);
  const text = (...names: string[]): string | undefined => fields.text(...names) || undefined;
  const project = text('project', 'database');
  const dataset = isSchemaRedirected ? text('schema', 'dataset') : text('dataset', 'schema');
  const endpoint = readEndpoint(fields, 'api_endpoint') ?? 'https://bigquery.googleapis.com';
  return {
    project,
    dataset,
    executionProject: text('execution_project') ?? project,
    quotaProject: text('quota_project'),
    location: text('location'),
    endpoint,
    address: [endpoint.replace(/^\w+:\/\//, ''), project].filter(Boolean).join('/'),
    credentials: readBigqueryCredentials(fields, baseDir),
    scopes: fields.texts('scopes') ?? DEFAULT_SCOPES,
    impersonate: text('impersonate_service_account'),
    iamEndpoint: readEndpoint(fields, 'iam_endpoint'),
    priority: fields.choice('priority', ['interactive', 'batch']),
    reservation: text('reservation'),
    // To dbt, 0 means no limit.
    maximumBytesBilled: fields.count('maximum_bytes_billed') || undefined,
    jobTimeoutSeconds: fields.count('job_execution_timeout_seconds', 'timeout_seconds') || undefined,
    timezone: UTC_OFFSET.test(timezone) ? offsetToZoneName(timezone, 'BigQuery', fields) : timezone,
  };
}

/** `bigquery://project/dataset?location=…`, where any other field may be a parameter too. */
export function parseBigqueryUrl(url: string): Record<string, JsonValue> {
  const { host: project, user, password, port, credentials_path, ...fields } = parseServerUrl(url, 'dataset');
  if (user || password || port || fields.dataset?.includes('/')) {
    throw new DqError('A BigQuery URL is of the form bigquery://project/dataset?name=value.', {
      code: 'invalid_setting',
    });
  }
  // `credentials_path` is SQLAlchemy's name.
  return { ...(project && { project }), ...(credentials_path && { keyfile: credentials_path }), ...fields };
}
