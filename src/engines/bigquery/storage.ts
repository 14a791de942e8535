/** BigQuery's rules for storing failing rows as a table. A table's comment is its description. */
import type { Storage } from '../../warehouse/index.js';

export const bigqueryStorage: Storage = {
  fitsName: (name) => Buffer.byteLength(name) <= 1024,
  // A dataset may be set to ignore it.
  ignoresCase: true,
  createWithComment: (table, query, comment) => `create table ${table} options (description = ${comment}) as\n${query}`,
  selectComment: ({ database, schema, name }, { quote, text }) => {
    const dataset = [database, schema].flatMap((part) => (part ? quote(part) : [])).join('.');
    return `select trim(option_value, '"') from ${dataset}.INFORMATION_SCHEMA.TABLE_OPTIONS
where table_name = ${text(name)} and option_name = 'description'`;
  },
};
