/** Refuses SQL that Postgres would run and Redshift would not, and respells the rest for Postgres. */
import { isCode, type SqlToken, tokenize } from '../../src/warehouse/tokenizer.js';

const SYNTAX = { backslashEscapes: true, dollarQuotes: 'tagged', nestedComments: true, lineComments: ['--'] } as const;

/** The functions of Postgres that Redshift's guide also lists. Calling any other function of Postgres is refused. */
const SHARED_FUNCTIONS = new Set(
  `abs acos any_value ascii asin atan atan2 avg bit_and bit_or bool_and bool_or bpchar btrim cbrt ceil ceiling char char_length
  character_length chr concat cos cot count cume_dist current_database current_schema current_schemas current_setting
  date date_part date_trunc degrees dense_rank exp extract first_value floor initcap interval lag last_value lead left
  json_extract_path_text length ln log lower lpad ltrim max md5 min mod now nth_value ntile numeric octet_length percent_rank percentile_cont
  percentile_disc pg_backend_pid pi position pow power quote_ident quote_literal radians random rank regexp_count
  regexp_instr regexp_replace regexp_substr repeat replace reverse right round row_number rpad rtrim set_config sign sin
  split_part sqrt stddev stddev_pop stddev_samp strpos substr substring sum tan time timestamp timestamptz timezone
  to_char to_date to_hex to_number to_timestamp translate trunc upper var_pop var_samp varchar variance version`.split(
    /\s+/,
  ),
);

/** Redshift has no PG_SLEEP, but tests need a slow query. */
const TEST_FUNCTIONS = new Set(['pg_sleep']);

/** Each is matched against the statement's tokens, in lower case and with one space between them. */
const REFUSALS: readonly (readonly [RegExp, string])[] = [
  [/\) filter \(/, 'FILTER'],
  [/\bdistinct on \(/, 'DISTINCT ON'],
  [/\b(join|,) lateral\b/, 'LATERAL'],
  [/\barray \[/, 'an array'],
  [/\( values \(|^values\b/, 'a VALUES list'],
  [/\b(except|intersect) all\b/, 'EXCEPT ALL or INTERSECT ALL'],
  [/\bcollate "/, 'a named collation'],
  [/\bcount \( distinct \( [^()]* , /, 'a count of distinct rows'],
  [/\bas (not )?materialized \(/, 'a materialized CTE'],
  [/(\bas|: :) (jsonb?|uuid|bytea|bit|regclass)\b/, 'that type'],
  [/\be '/, 'an E string'],
  [/\binterval '[^']*(month|year)/, 'an interval of months or years'],
  [/\bto_timestamp \( [^,()]* \)/, 'TO_TIMESTAMP of a number'],
  [/\bcurrent_schemas? \(.* from (?!pg_)/, 'a leader node function beside a table'],
  [/\bsvv_\w+.*\bany \(|\bany \(.*\bsvv_/, 'an array beside a system view'],
  [/^fetch (forward )?(all|(?!1000 )\d{4,}) /, 'a fetch of over 1000 rows on a single node'],
  [/\bno scroll\b/, 'NO SCROLL'],
  [
    /^set (?!(local )?(timezone|datestyle|extra_float_digits|search_path|query_group|statement_timeout|role|enable_case_sensitive_identifier) )/,
    'that setting',
  ],
];

const RENAMED: Readonly<Record<string, string>> = {
  avg: 'cut_avg',
  any_value: 'min',
  listagg: 'string_agg',
  json_extract_path_text: 'json_field_text',
  regexp_instr: 'pcre_instr',
  collate: '',
};

export interface Session {
  keepsCase: boolean;
}

const fold = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** A script with standard strings, with its quoted names in lower case, as Redshift stores them. */
export function foldQuotedNames(script: string): string {
  const tokens = tokenize(script, { ...SYNTAX, backslashEscapes: false, escapeStrings: true });
  return tokens.map(({ kind, text }) => (kind === 'quoted' ? fold(text) : text)).join('');
}

export class Rules {
  constructor(private readonly postgresFunctions: ReadonlySet<string>) {}

  /** The statement for Postgres. For a refused statement, that is one that raises the error. */
  translate(sql: string, session: Session): string {
    const tokens = tokenize(sql, SYNTAX);
    const code = tokens.filter(isCode);
    const words = code.map(({ text }) => text.toLowerCase());
    const lacking = this.findLacking(words);
    if (lacking) return `do $$ begin raise 'Redshift does not support ${lacking}' using errcode = '0A000'; end $$`;
    if (words[0] === 'set' && words[1] === 'query_group') return sql.replace('query_group', 'redshift.query_group');
    if (words[0] === 'set' && words[1] === 'enable_case_sensitive_identifier') {
      session.keepsCase = /true|on/.test(words[3]);
      return '';
    }
    const respelled = new Map<SqlToken, string>();
    for (const [at, token] of code.entries()) {
      const [word, next] = [words[at], words[at + 1]];
      if (token.kind === 'quoted' && !session.keepsCase) respelled.set(token, fold(token.text));
      // `listagg(…) within group (order by …)` becomes `string_agg(… order by …)`.
      if (word === 'within' && words.slice(0, at).includes('listagg'))
        for (const part of code.slice(at - 1, at + 3)) respelled.set(part, ' ');
      if (word === 'sysdate') respelled.set(token, 'localtimestamp');
      if (word === 'text' && next === ')' && words[at - 1] === 'as') respelled.set(token, 'varchar(256)');
      if (next === '(' && Object.hasOwn(RENAMED, word)) respelled.set(token, RENAMED[word]);
      if (word === ',' && next === "'case_sensitive'") respelled.set(token, ' collate ').set(code[at + 1], '"C"');
      if (/^date(add|diff)$/.test(word) && next === '(' && code[at + 2].kind === 'word')
        respelled.set(code[at + 2], `'${words[at + 2]}'`);
    }
    return tokens.map((token) => respelled.get(token) ?? token.text).join('');
  }

  private findLacking(words: readonly string[]): string | undefined {
    const isLacking = (word: string): boolean =>
      this.postgresFunctions.has(word) && !SHARED_FUNCTIONS.has(word) && !TEST_FUNCTIONS.has(word);
    const name = words.find((word, at) => words[at + 1] === '(' && isLacking(word));
    if (name) return `the function ${name}`;
    // Strings are emptied, except in an interval, so that no rule matches inside one.
    const outline = words
      .map((word, at) => (word.startsWith("'") && words[at - 1] !== 'interval' ? "''" : word))
      .join(' ');
    return REFUSALS.find(([pattern]) => pattern.test(outline))?.[1];
  }
}
