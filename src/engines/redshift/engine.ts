/** The entry point of the Redshift engine: its dialect, URL and settings. */
import type { Engine } from '../../warehouse/index.js';
import { parseServerUrl, pickTargetFields } from '../../warehouse/index.js';
import { redshiftDialect } from './dialect.js';
import { readRedshiftSettings } from './settings.js';

/** The other settings that dbt-redshift shows in `target`. */
const TARGET_DEFAULTS = {
  ...{ user: null, method: 'database', sslmode: 'prefer', role: null, query_group: null },
  ...{ cluster_id: null, iam_profile: null, region: null, autocreate: false, db_groups: [] },
  ...{ is_serverless: null, serverless_work_group: null, serverless_acct_id: null },
  ...{ ra3_node: false, datasharing: false, connect_timeout: null, retries: 1, retry_all: false, autocommit: true },
};

export const redshiftEngine: Engine = {
  dialect: redshiftDialect,
  parseUrl: (url) => parseServerUrl(url, 'dbname'),
  configure(fields, context) {
    const settings = readRedshiftSettings(fields, context);
    const { address, database, host, port } = settings.server;
    return {
      address,
      database,
      schema: settings.schema,
      target: { host, port, dbname: database, ...pickTargetFields(fields, TARGET_DEFAULTS) },
      hiddenTargetFields: ['access_key_id'],
      loadDriver: async () => (await import('./driver.js')).redshiftDriver(settings),
    };
  },
};
