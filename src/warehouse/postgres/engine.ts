import type { Engine } from '../engine.js';
import { fieldsOfServerUrl } from '../settings.js';
import { postgresDialect } from './dialect.js';
import { readSettings } from './settings.js';

export const postgresEngine: Engine = {
  types: ['postgres', 'postgresql'],
  urlSchemes: ['postgres', 'postgresql'],
  dialect: postgresDialect,
  fieldsOfUrl: (url) => fieldsOfServerUrl(url, 'dbname'),
  configure(fields, context) {
    const settings = readSettings(fields, context);
    const { address, database, schema, host, port, user, sslmode } = settings;
    const [role, searchPath] = [settings.session.get('role'), settings.session.get('search_path')];
    return {
      address,
      database,
      schema,
      target: { host, port, user, dbname: database, sslmode, role: role ?? null, search_path: searchPath ?? null },
      hasRowSecurity: true,
      loadDriver: async () => (await import('./driver.js')).postgresDriver(settings),
    };
  },
};
