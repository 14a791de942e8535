import { readOnly, requireQuery } from '../../warehouse/only-queries.js';
import { isCode, type SqlToken, tokenize } from '../../warehouse/sql-text.js';
import { snowflakeDialect } from './dialect.js';

export interface Statement {
  readonly sql: string;
  /** Its tokens in lower case, without spaces and comments. */
  readonly code: readonly string[];
}

const WRITING_AFTER_WITH = new Set(['insert', 'update', 'delete', 'merge', 'call']);
/** Many of the others end sessions, resume tasks or change settings, all from within a select. */
const HARMLESS_SYSTEM_FUNCTIONS = new Set([
  'system$clustering_depth',
  'system$clustering_information',
  'system$last_change_commit_time',
  'system$pipe_status',
  'system$stream_has_data',
  'system$typeof',
  'system$wait',
]);

export function splitStatements(sql: string): Statement[] {
  const pieces: SqlToken[][] = [[]];
  for (const token of tokenize(sql, snowflakeDialect.syntax)) {
    if (token.text === ';') pieces.push([]);
    else pieces.at(-1)?.push(token);
  }
  return pieces
    .map((tokens) => ({
      sql: tokens.map(({ text }) => text).join(''),
      code: tokens.filter(isCode).map(({ text }) => text.toLowerCase()),
    }))
    .filter(({ code }) => code.length > 0);
}

/**
 * Snowflake has no read-only session, so dq looks at the text. Returns the one query that `sql` holds, or throws.
 * What a procedure or an external function does when a query calls it cannot be seen here; only a role can forbid it.
 */
export function onlyQuery(sql: string): string {
  // Whether a lone carriage return ends a comment is not documented, so both readings must be harmless.
  if (sql.includes('\r')) onlyQuery(sql.replaceAll('\r', '\n'));
  const [statement, ...others] = splitStatements(sql);
  if (others.length > 0) throw readOnly('this holds more than one statement');
  if (!statement) throw readOnly('this is empty');
  requireQuery(statement.code.join(' '));
  const objection = objectionTo(statement.code);
  if (objection) throw readOnly(`this ${objection}`);
  return statement.sql;
}

function objectionTo(code: readonly string[]): string | undefined {
  if (code[0] === 'with' && WRITING_AFTER_WITH.has(verbAfterWith(code))) return 'is not one';
  for (const [at, text] of code.entries()) {
    const [next, afterNext = ''] = [code[at + 1], code[at + 2]];
    if (text === '-' && next === '>' && afterNext === '>') return 'chains statements with ->>';
    if (text === 'as' && next === 'procedure' && afterNext === '(') return 'defines a procedure';
    if (text === '.' && unquote(next) === 'nextval') return 'advances a sequence';
    const objection = next === '(' ? objectionToCall(unquote(text), code.slice(at + 2, at + 6)) : undefined;
    if (objection) return objection;
  }
  return undefined;
}

/** `following` is the four tokens after the opening bracket. */
function objectionToCall(name: string, following: readonly string[]): string | undefined {
  if (name === 'getnextval') return 'advances a sequence';
  if (name.startsWith('system$') && !HARMLESS_SYSTEM_FUNCTIONS.has(name)) return `calls ${name}`;
  if (name !== 'identifier' && name !== 'to_query') return undefined;

  // These two turn text into a name or a query, which must pass the same test.
  const [argument = '', closing, next, afterNext] = following;
  const literal = /^(?:'([^\\]*)'|\$\$(.*)\$\$)$/s.exec(argument);
  const text = literal?.[1]?.replaceAll("''", "'") ?? literal?.[2];
  const isCalled = name === 'identifier' && next === '(';
  if (text === undefined || closing !== ')') {
    const namesObjectByVariable = name === 'identifier' && argument === '$' && next === ')' && afterNext !== '(';
    return namesObjectByVariable ? undefined : `gives ${name}() something other than plain text`;
  }
  return objectionTo(splitStatements(isCalled ? `${text}()` : text).flatMap(({ code }) => code));
}

function unquote(name = ''): string {
  return name.replace(/^"(.*)"$/s, '$1');
}

/** The word that follows the last of the named queries. */
function verbAfterWith(code: readonly string[]): string {
  let depth = 0;
  for (let at = 0; at < code.length; at++) {
    if (code[at] === '(') depth++;
    const next = code[at + 1] ?? '';
    if (code[at] === ')' && --depth === 0 && next !== ',' && next !== 'as') return next;
  }
  return '';
}
