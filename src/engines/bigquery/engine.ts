/** The entry point of the BigQuery engine: its dialect, URLs and settings. */
import type { Engine } from '../../warehouse/index.js';
import { bigqueryDialect } from './dialect.js';
import { parseBigqueryUrl, readBigquerySettings } from './settings.js';

export const bigqueryEngine: Engine = {
  dialect: bigqueryDialect,
  parseUrl: parseBigqueryUrl,
  configure(fields, context) {
    const settings = readBigquerySettings(fields, context);
    const { project, dataset, address } = settings;
    return {
      database: project,
      schema: dataset,
      address,
      target: {
        project: project ?? null,
        dataset: dataset ?? null,
        execution_project: settings.executionProject ?? null,
        method: settings.credentials.method,
        location: settings.location ?? null,
        priority: settings.priority ?? null,
        maximum_bytes_billed: settings.maximumBytesBilled ?? null,
        impersonate_service_account: settings.impersonate ?? null,
      },
      loadDriver: async () => (await import('./driver.js')).bigqueryDriver(settings),
    };
  },
};
