/** Databricks' deterministic built-in functions, for `--cache`. A built-in wins over a user's function of its name. */
import { parseNames, type SqlRules } from '../change-tracking/index.js';
import { databricksDialect } from './dialect.js';

const FUNCTIONS =
  parseNames(`add_months approx_count_distinct array array_contains array_join bool_and bool_or btrim ceiling char_length
  chr collate collect_list collect_set concat_ws contains conv count_if cube cume_dist date date_add date_diff date_format
  date_part date_sub dateadd datediff day dayofmonth dayofweek dayofyear degrees element_at endswith explode filter first
  from_utc_timestamp get_json_object hash hex hour if iff ilike instr isnan isnotnull isnull json_object_keys last len
  listagg locate log10 make_date make_dt_interval max_by median min_by minute month months_between named_struct nanvl nvl
  nvl2 octet_length parse_json percentile percentile_approx percentile_cont percentile_disc pi position quarter radians
  regexp_extract regexp_instr regexp_like regexp_substr rlike second sha1 sha2 size sort_array split split_part
  startswith stddev string struct substring_index timestamp timestamp_micros timestamp_millis timestamp_seconds
  timestampadd timestampdiff to_date to_json to_timestamp to_utc_timestamp try_cast try_divide try_element_at
  try_to_timestamp typeof unix_micros unix_millis unix_seconds values variance weekofyear width_bucket xxhash64 year
  current_timezone`);

/** As a timestamp, a time of day is of today. */
const TIME_OF_DAY = /^['"]\s*(T\d|\d{1,2}:\d)/;

export const databricksSqlRules: SqlRules = {
  dialect: databricksDialect,
  isDeterministic: (name) => FUNCTIONS.has(name),
  sessionWords: /^user$/,
  completesTimes: /^((try_)?to_)?timestamp(_ltz)?$/i,
  findDoubt({ tokens }) {
    if (tokens.some(({ text }) => text.includes('${'))) return 'it has a variable in a text';
    return tokens.some(({ text }) => TIME_OF_DAY.test(text))
      ? "it has a time of day, which takes today's date"
      : undefined;
  },
};
