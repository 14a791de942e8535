/** The entry point of the engine for MySQL and MariaDB: its dialect, URLs and settings. */
import type { Engine } from '../../warehouse/index.js';
import { parseServerUrl } from '../../warehouse/index.js';
import { mysqlDialect } from './dialect.js';
import { readMysqlSettings } from './settings.js';

export const mysqlEngine: Engine = {
  dialect: mysqlDialect,
  parseUrl: (url) => parseServerUrl(url, 'database'),
  configure(fields, context) {
    const settings = readMysqlSettings(fields, context);
    const { address, schema, host, port, user } = settings;
    return {
      address,
      schema,
      target: { server: host, host, port, user, username: user },
      loadDriver: async () => (await import('./driver.js')).mysqlDriver(settings),
    };
  },
};
