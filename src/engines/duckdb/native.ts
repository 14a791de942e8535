/** Loads the `@duckdb/node-api` package, and corrects two of its defaults. Other files import its values from here. */
import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';

const require = createRequire(import.meta.url);
// An `import` would have Node parse the package's many files twice, which takes 100 ms more.
const api: typeof Api = require('@duckdb/node-api');

// The package would otherwise write instants in the zone of this machine.
api.DuckDBTimestampTZValue.timezoneOffsetInMinutes = 0;
// Its own decoder drops a value's leading U+FEFF, and has no option. The package's version is pinned.
require('@duckdb/node-api/lib/vectors/dataAccessors.js').textDecoder = new TextDecoder('utf-8', { ignoreBOM: true });

export const { DuckDBBlobValue, DuckDBInstance, DuckDBTypeId, ResultReturnType, StatementType } = api;
