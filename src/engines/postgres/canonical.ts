/** Postgres's SQL for canonical text: values written as every other engine writes them, for cross-warehouse checks. */
import { type Canonical, extractedInterval, standardCanonical } from '../../warehouse/index.js';

const asText = (sql: string): string => `cast(${sql} as text)`;

export const postgresCanonical: Canonical = {
  ...standardCanonical,
  text: (sql) => `(cast(${sql} as text) collate "C")`,
  // Adding 0.0 gives every number a point, so that it is written once and trimmed without a test.
  decimal: (sql) => `rtrim(rtrim(cast(${sql} + 0.0 as varchar), '0'), '.')`,
  // An `oid` has no arithmetic.
  wideInteger: standardCanonical.toInteger,
  binary: (sql) => `encode(${sql}, 'hex')`,
  hashes: {
    md5: (sql) => `md5(convert_to(${sql}, 'UTF8'))`,
    sha256: (sql) => `encode(sha256(convert_to(${sql}, 'UTF8')), 'hex')`,
  },
  fromHex: (sql, digits) => `cast(cast('x' || ${sql} as bit(${digits * 4})) as bigint)`,
  computedOnce: (query) => `${query}\noffset 0`,
  typeName: (sql) => `(
  select case when base.typtype = 'e' or base.typcategory = 'S' then 'text' else format_type(base.oid, null) end
  from pg_catalog.pg_type own
  join pg_catalog.pg_type base on base.oid = case when own.typtype = 'd' then own.typbasetype else own.oid end
  where own.oid = pg_typeof(${sql}))`,
  specialTypes: [
    { family: 'json', names: /^jsonb?$/, text: asText },
    { family: 'bits', names: /^bit( varying)?$/, text: asText },
    extractedInterval('numeric'),
  ],
  groupable(type) {
    if (/^json(\[\])?$/.test(type)) return (sql) => `cast(${sql} as ${type.replace('json', 'jsonb')})`;
    return /^(xml|jsonpath|point|line|lseg|box|path|polygon|circle)(\[\])?$/.test(type) ? asText : undefined;
  },
};
