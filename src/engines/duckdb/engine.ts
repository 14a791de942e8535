/** The entry point of the DuckDB engine: its dialect, URLs and settings. */

import { DqError } from '../../support/index.js';
import type { Engine } from '../../warehouse/index.js';
import { pickTargetFields } from '../../warehouse/index.js';
import type { JsonValue } from '../../yaml/index.js';
import { duckdbDialect } from './dialect.js';
import { describeLocalData } from './local-data.js';
import { IN_MEMORY, readDuckdbSettings } from './settings.js';
import { MAX_CONCURRENT_STATEMENTS } from './thread-limiter.js';

/** Fields of dbt-duckdb's `target` that may hold a secret. In a template each is null, or an error if it is set. */
const MAY_HOLD_SECRETS = ['config_options', 'settings', 'attach', 'filesystems', 'remote', 'plugins'];

export const duckdbEngine: Engine = {
  dialect: duckdbDialect,
  parseUrl: parseDuckdbUrl,
  configure(fields, context) {
    const settings = readDuckdbSettings(fields, context);
    return {
      database: settings.database,
      schema: settings.schema,
      address: settings.main.path === IN_MEMORY ? (settings.files.origin ?? IN_MEMORY) : settings.main.path,
      target: {
        path: settings.main.path,
        ...Object.fromEntries(MAY_HOLD_SECRETS.map((key) => [key, null])),
        ...pickTargetFields(fields, { extensions: null, external_root: '.', disable_transactions: false }),
      },
      hiddenTargetFields: MAY_HOLD_SECRETS.filter((key) => fields.entries.has(key)),
      maxConnections: MAX_CONCURRENT_STATEMENTS,
      files: settings.files,
      localData: describeLocalData(settings),
      loadDriver: async ({ allowWrites }) => {
        const { DuckdbDriver } = await import('./driver.js');
        return new DuckdbDriver(settings, allowWrites);
      },
    };
  },
};

/** `duckdb:shop.duckdb` and `duckdb://shop.duckdb` are relative; `duckdb:///data/shop.duckdb` is absolute. */
function parseDuckdbUrl(url: string): Record<string, JsonValue> {
  const [, written = '', query] = /^duckdb:(?:\/\/)?([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
  let path: string;
  try {
    // `/:memory:` and `/C:/data` lose the slash that the URL put before them.
    path = decodeURIComponent(written).replace(/^\/(?=:memory:$|[a-z]:[\\/])/i, '');
  } catch (cause) {
    throw new DqError('The DuckDB URL holds a "%" that starts no escape.', {
      code: 'invalid_setting',
      hint: 'Write it as %25.',
      cause,
    });
  }
  return { ...Object.fromEntries(new URLSearchParams(query)), type: 'duckdb', path: path || IN_MEMORY };
}
