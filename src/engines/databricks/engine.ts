/** The entry point of the Databricks engine: its dialect, its settings and its driver. */
import type { Engine } from '../../warehouse/index.js';
import { pickTargetFields } from '../../warehouse/index.js';
import { databricksDialect } from './dialect.js';
import { parseDatabricksUrl, readDatabricksSettings, readDatabricksSignIn } from './settings.js';

export const databricksEngine: Engine = {
  dialect: databricksDialect,
  parseUrl: parseDatabricksUrl,
  configure(fields, context) {
    const settings = readDatabricksSettings(fields, context);
    const { catalog, schema, address } = settings;
    return {
      database: catalog,
      schema,
      address,
      target: { ...pickTargetFields(fields, { host: null, http_path: null }), catalog: catalog ?? null },
      hiddenTargetFields: ['session_properties'],
      signIn: readDatabricksSignIn(fields, context),
      loadDriver: async () => (await import('./driver.js')).databricksDriver(settings),
    };
  },
};
