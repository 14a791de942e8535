/**
 * Splits Snowflake SQL into statements, and refuses any that could write. Snowflake has no read-only session, so this
 * check of the text takes its place.
 */
import { isCode, readOnlyError, requireQuery, type SqlToken, tokenize } from '../../warehouse/index.js';
import { snowflakeDialect } from './dialect.js';

interface SplitStatement {
  readonly sql: string;
  /** Its tokens in lower case, without spaces and comments. */
  readonly code: readonly string[];
}

const WRITING_AFTER_WITH = new Set(['insert', 'update', 'delete', 'merge', 'call']);
/** The `system$` functions that only read. Many others end sessions, resume tasks or change settings from a select. */
const HARMLESS_SYSTEM_FUNCTIONS = new Set([
  'system$clustering_depth',
  'system$clustering_information',
  'system$last_change_commit_time',
  'system$pipe_status',
  'system$stream_has_data',
  'system$typeof',
  'system$wait',
]);

export function splitStatements(sql: string): SplitStatement[] {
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
 * Returns the one query that `sql` holds, or throws. The text cannot show what a procedure or an external function does
 * when a query calls it; only a role can restrict that.
 */
export function requireSingleQuery(sql: string): string {
  // Whether a lone carriage return ends a comment is not documented, so both readings must be harmless.
  if (sql.includes('\r')) requireSingleQuery(sql.replaceAll('\r', '\n'));
  const [statement, ...others] = splitStatements(sql);
  if (others.length > 0) throw readOnlyError('this holds more than one statement');
  if (!statement) throw readOnlyError('this is empty');
  requireQuery(statement.code.join(' '));
  const sideEffect = findSideEffect(statement.code);
  if (sideEffect) throw readOnlyError(`this ${sideEffect}`);
  return statement.sql;
}

/** Says what makes a statement more than a query, as the end of a sentence. Undefined if nothing does. */
function findSideEffect(code: readonly string[]): string | undefined {
  if (code[0] === 'with' && WRITING_AFTER_WITH.has(verbAfterWith(code))) return 'is not one';
  for (const [at, text] of code.entries()) {
    const [next, afterNext] = code.slice(at + 1, at + 3);
    if (text === '-' && next === '>' && afterNext === '>') return 'chains statements with ->>';
    if (text === 'as' && next === 'procedure' && afterNext === '(') return 'defines a procedure';
    if (text === '.' && unquote(next) === 'nextval') return 'advances a sequence';
    const sideEffect = next === '(' ? findSideEffectOfCall(unquote(text), code.slice(at + 2, at + 6)) : undefined;
    if (sideEffect) return sideEffect;
  }
  return undefined;
}

/** `following` is the four tokens after the opening bracket. */
function findSideEffectOfCall(name: string, following: readonly string[]): string | undefined {
  if (name === 'getnextval') return 'advances a sequence';
  if (name.startsWith('system$') && !HARMLESS_SYSTEM_FUNCTIONS.has(name)) return `calls ${name}`;
  if (name !== 'identifier' && name !== 'to_query') return undefined;

  // These two turn text into a name or a query, which must pass the same test.
  const [argument = '', closing, next, afterNext] = following;
  const literal = /^(?:'([^\\]*)'|\$\$(.*)\$\$)$/s.exec(argument);
  const text = literal?.[1]?.replaceAll("''", "'") ?? literal?.[2];
  const isCalled = name === 'identifier' && next === '(';
  if (text === undefined || closing !== ')') {
    // `identifier($name)` is allowed as the name of a table or a column, but not as that of a function to call.
    const namesObjectByVariable = name === 'identifier' && argument === '$' && next === ')' && afterNext !== '(';
    return namesObjectByVariable ? undefined : `gives ${name}() something other than plain text`;
  }
  return findSideEffect(splitStatements(isCalled ? `${text}()` : text).flatMap(({ code }) => code));
}

function unquote(name = ''): string {
  return name.replace(/^"(.*)"$/s, '$1');
}

/** The keyword that follows the last common table expression. */
function verbAfterWith(code: readonly string[]): string {
  let depth = 0;
  for (let at = 0; at < code.length; at++) {
    if (code[at] === '(') depth++;
    const next = code[at + 1] ?? '';
    if (code[at] !== ')') continue;
    depth--;
    if (depth === 0 && next !== ',' && next !== 'as') return next;
  }
  return '';
}
