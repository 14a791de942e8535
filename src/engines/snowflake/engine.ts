/** The entry point of the Snowflake engine: its type name, URL scheme and settings. */
import type { Engine } from '../../warehouse/index.js';
import { snowflakeDialect } from './dialect.js';
import { parseSnowflakeUrl, readSnowflakeSettings } from './settings.js';

export const snowflakeEngine: Engine = {
  types: ['snowflake'],
  urlSchemes: ['snowflake'],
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
      target: { account, user: user ?? null, warehouse: warehouse ?? null, role: role ?? null },
      loadDriver: async () => (await import('./driver.js')).snowflakeDriver(settings),
    };
  },
};
