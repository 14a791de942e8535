/** The table of built-in macros by package and name, in which resolver.ts looks them up. */

import type { BuiltinMacro } from '../environment.js';
import { CROSS_DATABASE } from './cross-database.js';
import { GLOBAL_PROJECT } from './global-project.js';
import { seriesMacros } from './series.js';
import { UTILS_QUERIES } from './utils-queries.js';
import { UTILS_RELATIONS } from './utils-relations.js';
import { UTILS_SQL } from './utils-sql.js';
import { UTILS_TESTS } from './utils-tests.js';

export const BUILTIN_PACKAGES: ReadonlyMap<string, ReadonlyMap<string, BuiltinMacro>> = new Map([
  ['dbt', new Map(Object.entries({ ...CROSS_DATABASE, ...GLOBAL_PROJECT, ...seriesMacros('dbt') }))],
  [
    'dbt_utils',
    new Map(
      Object.entries({
        ...UTILS_SQL,
        ...UTILS_RELATIONS,
        ...UTILS_QUERIES,
        ...UTILS_TESTS,
        ...seriesMacros('dbt_utils'),
      }),
    ),
  ],
]);
