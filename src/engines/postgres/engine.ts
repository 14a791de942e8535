/** The entry point of the Postgres engine: its dialect, URLs and settings. */

import type { Engine } from '../../warehouse/index.js';
import { parseServerUrl, pickTargetFields } from '../../warehouse/index.js';
import { postgresDialect } from './dialect.js';
import { readPostgresSettings } from './settings.js';

/** The other settings that dbt-postgres shows in `target`. */
const TARGET_DEFAULTS = {
  ...{ connect_timeout: 10, keepalives_idle: 0, sslcert: null, sslkey: null, sslrootcert: null },
  ...{ application_name: 'dbt', autocommit: false, retries: 1 },
};

export const postgresEngine: Engine = {
  dialect: postgresDialect,
  parseUrl: (url) => parseServerUrl(url, 'dbname', { severalHosts: true }),
  configure(fields, context) {
    const warehouse = readPostgresSettings(fields, context);
    const { address, schema, servers, connectSeconds } = warehouse;
    const { database, host, port, user, sslmode, session } = servers[0];
    const role = session.get('role');
    const searchPath = session.get('search_path');
    // The registry reads `connect_timeout` only from the fields, so one from a service file or a variable is passed on.
    const inheritsTimeout = connectSeconds !== undefined && !fields.node('connect_timeout');
    return {
      address,
      database,
      schema,
      target: {
        ...{ host, port, user, dbname: database, role: role ?? null, search_path: searchPath ?? null },
        ...pickTargetFields(fields, { ...TARGET_DEFAULTS, sslmode: context.isDbtProfile ? null : sslmode }),
      },
      hasRowSecurity: true,
      signIn: inheritsTimeout
        ? { timeoutSeconds: connectSeconds, retries: fields.count('connect_retries') }
        : undefined,
      loadDriver: async () => (await import('./driver.js')).postgresDriver(warehouse),
    };
  },
};
