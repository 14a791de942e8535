/** Redshift's SQL for dbt's cross-database macros. */
import { DqError } from '../../support/index.js';
import {
  backslashEscapedText,
  type JsonPath,
  type ListAggregate,
  type SqlFunctions,
  standardFunctions,
  TYPE_SIZE,
} from '../../warehouse/index.js';
import { exactTextKey, WIDEST_TEXT } from './text.js';
import { redshiftTime } from './time.js';

/** With a limit, the list is cut before that delimiter. As in dbt, the items must then not hold the delimiter. */
function listAggregate({ measure, delimiter, orderBy, limit }: ListAggregate): string {
  const list = `listagg(${measure}, ${delimiter})${orderBy && ` within group (${orderBy})`}`;
  if (limit === undefined) return list;
  const literal = delimiter.replace(/^'|'$/g, '').replace(/[$()*+.?[\]^{|}]/g, '\\\\$&');
  return `regexp_substr(${list}, '([^${literal}]+${literal}){0,${Number(limit) - 1}}[^${literal}]+')`;
}

function splitPart(sql: string, delimiter: string, part: string): string {
  const delimiters = `(length(${sql}) - length(replace(${sql}, ${delimiter}, ''))) / length(${delimiter})`;
  return standardFunctions.splitPart(
    sql,
    delimiter,
    part.trim().startsWith('-') ? `${delimiters} + 2 + ${part}` : part,
  );
}

/** Redshift's JSON functions give the same answer for a missing field and an empty one, and list no keys. */
function refuseJson(): never {
  throw new DqError('dq cannot read the fields of JSON on Redshift.', {
    code: 'unsupported',
    hint: 'Select the fields in a view, and check that.',
  });
}

/**
 * A missing field may read as empty text. To tell the two apart, the path is read again from a copy in which each empty
 * string holds a space. The last argument gives NULL for a step into a value that has no such parts.
 */
function jsonTextAt(sql: string, path: JsonPath): string {
  const read = (json: string): string =>
    path.reduce<string>(
      (inner, key) =>
        typeof key === 'number'
          ? `json_extract_array_element_text(${inner}, ${key}, true)`
          : `json_extract_path_text(${inner}, ${backslashEscapedText(key)}, true)`,
      json,
    );
  const padded = read(`replace(${sql}, '""', '" "')`);
  return `case when octet_length(${padded}) > 0 then ${read(sql)} end`;
}

export const redshiftFunctions: SqlFunctions = {
  ...standardFunctions,
  findsPattern: (sql, { escaped, flags }) => `regexp_instr(${sql}, ${escaped}, 1, 1, 0, '${flags}') > 0`,
  fixtureTextType: WIDEST_TEXT,
  columnType: (type) => {
    const dtype = type.replace(TYPE_SIZE, '');
    const isSized = /^(character|numeric)/.test(type);
    return { dtype, dataType: isSized ? type.replace(/^character\(/, 'character varying(') : dtype };
  },
  booleanToText: (sql) => `cast(case when ${sql} then 'true' when not (${sql}) then 'false' end as TEXT)`,
  currentTimestamp: 'getdate()',
  currentTimestampInUtc: "(cast(getdate() as timestamptz) at time zone 'UTC')",
  dateAdd: (part, amount, sql) => `dateadd(${part}, ${amount}, ${sql})`,
  dateDiff: (part, from, to) => `datediff(${part}, ${from}, ${to})`,
  splitPart,
  listAggregate,
  array: (items) => `array(${items.join(', ')})`,
  arrayAppend: (array, item) => `array_concat(${array}, array(${item}))`,
  arrayConcat: (first, second) => `array_concat(${first}, ${second})`,
  jsonValue: refuseJson,
  jsonText: refuseJson,
  jsonTextAt,
  isInvalidJson: (sql) => `not (is_valid_json(${sql}) or is_valid_json_array(${sql}) or trim(${sql}) = 'null')`,
  jsonKeys: refuseJson,
  time: redshiftTime,
  exactKey: exactTextKey,
};
