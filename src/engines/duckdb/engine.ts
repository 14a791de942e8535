import { DqError } from '../../support/errors.js';
import type { Engine } from '../../warehouse/engine.js';
import type { JsonValue } from '../../yaml/nodes.js';
import { duckdbDialect } from './dialect.js';
import { localDataOf } from './local-data.js';
import { IN_MEMORY, readSettings } from './settings.js';
import { MOST_STATEMENTS } from './thread-limiter.js';

export const duckdbEngine: Engine = {
  types: ['duckdb'],
  urlSchemes: ['duckdb'],
  dialect: duckdbDialect,
  fieldsOfUrl,
  configure(fields, context) {
    const settings = readSettings(fields, context);
    return {
      database: settings.database,
      schema: settings.schema,
      address: settings.main.path === IN_MEMORY ? (settings.files.origin ?? IN_MEMORY) : settings.main.path,
      target: { path: settings.main.path },
      maxConnections: MOST_STATEMENTS,
      files: settings.files,
      localData: localDataOf(settings),
      loadDriver: async ({ allowWrites }) => new (await import('./driver.js')).DuckdbDriver(settings, allowWrites),
    };
  },
};

/** `duckdb:shop.duckdb` and `duckdb://shop.duckdb` are relative; `duckdb:///data/shop.duckdb` is absolute. */
function fieldsOfUrl(url: string): Record<string, JsonValue> {
  const [, written = '', query] = /^duckdb:(?:\/\/)?([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
  let path: string;
  try {
    path = decodeURIComponent(written).replace(/^\/(?=:memory:$|[a-z]:[\\/])/i, '');
  } catch (cause) {
    throw new DqError('The DuckDB URL holds a "%" that starts no escape.', { hint: 'Write it as %25.', cause });
  }
  return { ...Object.fromEntries(new URLSearchParams(query)), type: 'duckdb', path: path || IN_MEMORY };
}
