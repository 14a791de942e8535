/** The entry point of the Snowflake engine: its dialect, URLs and settings. */

import type { Engine } from '../../warehouse/index.js';
import { pickTargetFields } from '../../warehouse/index.js';
import { snowflakeDialect } from './dialect.js';
import { parseSnowflakeUrl, readSnowflakeSettings } from './settings.js';

/** The other settings that dbt-snowflake shows in `target`. */
const TARGET_DEFAULTS = {
  ...{ authenticator: null, oauth_client_id: null, query_tag: null, client_session_keep_alive: false },
  ...{ host: null, port: null, proxy_host: null, proxy_port: null, protocol: null, s3_stage_vpce_dns_name: null },
  ...{ connect_retries: 1, connect_timeout: null, retry_on_database_errors: false, retry_all: false },
  ...{ insecure_mode: false, reuse_connections: true, platform_detection_timeout_seconds: 0 },
  ...{ workload_identity_provider: null, workload_identity_entra_resource: null },
};

export const snowflakeEngine: Engine = {
  dialect: snowflakeDialect,
  parseUrl: parseSnowflakeUrl,
  configure(fields, context) {
    const settings = readSnowflakeSettings(fields, context);
    const { account, user, database, schema, warehouse, role, address, signIn } = settings;
    return {
      database,
      schema,
      address,
      signIn,
      target: {
        ...{ account, user: user ?? null, warehouse: warehouse ?? null, role: role ?? null },
        ...pickTargetFields(fields, TARGET_DEFAULTS),
      },
      loadDriver: async () => (await import('./driver.js')).snowflakeDriver(settings),
    };
  },
};
