/** Quoting for the SQL that loads data files. DuckDB quotes names and strings as standard SQL does. */

import { standardSql } from '../warehouse/index.js';

export const quoteName: (name: string) => string = standardSql.quote;
export const quoteText: (value: string) => string = standardSql.text;
