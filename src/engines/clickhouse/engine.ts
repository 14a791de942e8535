/** The entry point of the engine for ClickHouse: its dialect, URLs and settings. */
import type { Engine } from '../../warehouse/index.js';
import { parseServerUrl, pickTargetFields } from '../../warehouse/index.js';
import { clickhouseDialect } from './dialect.js';
import { readClickhouseSettings } from './settings.js';

export const clickhouseEngine: Engine = {
  dialect: clickhouseDialect,
  parseUrl: (url) => ({
    ...(/^clickhouse(s|\+https):/i.test(url) && { secure: true }),
    ...parseServerUrl(url, 'database'),
  }),
  configure(fields, context) {
    const settings = readClickhouseSettings(fields, context);
    const { address, schema, host, port, user, secure, verify } = settings;
    const forDbt = pickTargetFields(fields, {
      driver: null,
      cluster: null,
      database_engine: null,
      cluster_mode: false,
    });
    return {
      address,
      schema,
      target: { ...forDbt, host, port, user, secure, verify },
      hiddenTargetFields: ['custom_settings'],
      loadDriver: async () => (await import('./driver.js')).clickhouseDriver(settings),
    };
  },
};
