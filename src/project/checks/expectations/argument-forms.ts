/**
 * Finds the arguments with which a check type and the macro of dbt-expectations could disagree. The macro pastes them
 * into its SQL, and reads them by Python's rules.
 */

import { type Dialect, isCode, tokenize } from '../../../warehouse/index.js';
import { booleanOf, isNumberText, itemsOf, type YamlNode } from '../../../yaml/index.js';
import type { CheckConfig, Config, TypedBody } from '../../model/index.js';
import { quotesValues } from './translate.js';

/** A type has one measure for each listed value, and a select list is limited. */
const MAX_COUNTED_VALUES = 500;

const AGGREGATE = /^(count(_if|if)?|sum|min|max|avg|median|stddev\w*|var(iance|_pop|_samp)|approx_\w+|percentile\w*)$/;
/** Words before a bracket that are known to leave one value for each row. */
const SCALAR = new Set(
  `abs cast ceil char_length coalesce concat current_date current_timestamp date date_add date_part date_sub date_trunc
  dateadd datediff datetime decimal extract floor getdate greatest ifnull least left len length lower ltrim now nullif
  numeric nvl replace right round rtrim safe_cast split_part substr substring timestamp to_char to_date to_timestamp trim
  try_cast upper varchar year month day and or not in when then else`.split(/\s+/),
);
/** Outside brackets, these would bind to the SQL around a pasted expression. */
const LOOSE_OPERATOR = /^(and|or|not|is|in|between|like|as|distinct|asc|desc|nulls|[<>=!,])$/;
/** Outside brackets, these continue the query after a pasted condition. */
const CLAUSE = /^(group|having|qualify|order|limit|union|except|intersect|window)$/;

/** Why the type would judge something else than the package does, if it would. `written` has the test's own arguments. */
export function findUnmodelledArgument(body: TypedBody, written: Config, dialect: Dialect): string | undefined {
  for (const [name, node] of body.arguments.values) {
    const isNullForDefault = written.has(name) && node === body.type.arguments.get(name)?.default;
    const problem = isNullForDefault ? 'is null' : findProblem(name, node, body, dialect);
    if (problem) return `"${name}" ${problem}`;
  }
  return undefined;
}

function findProblem(name: string, node: YamlNode, body: TypedBody, dialect: Dialect): string | false {
  const texts = textsOf(node);
  const [text = ''] = texts;
  const isPlain = node.kind === 'scalar' && node.plain;
  const hasLoose = (words: RegExp): boolean =>
    texts.some((sql) => outline(sql, dialect).topLevel.some((word) => words.test(word)));
  if (name === 'sum_total' && !isPlain && isNumberText(text)) return 'is a number in quotes';
  if (name === 'sort_column' && texts.length > 1) return 'is a list';
  if (name === 'compare_group_by' && texts.length !== textsOf(body.arguments.values.get('group_by')).length)
    return 'is not as long as "group_by"';
  if (name.endsWith('expression')) {
    const { calls } = outline(text, dialect);
    return (calls.includes('over') || !calls.some((call) => AGGREGATE.test(call))) && 'is not a plain aggregate';
  }
  switch (body.type.arguments.get(name)?.type) {
    case 'boolean':
      return !isPlain && booleanOf(text.trim()) === false && 'is text, which the package takes for true';
    case 'number':
      return name === 'tolerance_percent' && !isPlain && Number(text) === 0 && 'is text';
    case 'texts':
      return node.kind !== 'list' && 'is not a list';
    case 'values':
      return findListProblem(texts, body, dialect);
    case 'column':
    case 'columns':
    case 'value':
      if (name.includes('group_by')) return false;
      if (hasLoose(LOOSE_OPERATOR)) return 'is more than one value, or lacks brackets';
      return texts.some((sql) => outline(sql, dialect).calls.some((call) => AGGREGATE.test(call))) && 'is an aggregate';
    case 'sql':
      if (isPlain && booleanOf(text) === false) return 'is false, which the package takes for no condition';
      // The macros for keys and for recent data join the condition to their own without brackets.
      if (/(unique|recent_data)$/.test(body.type.name) && hasLoose(/^or$/)) return 'has an "or" outside brackets';
      return hasLoose(CLAUSE) && 'is more than a condition';
    default:
      return false;
  }
}

function findListProblem(texts: readonly string[], body: TypedBody, dialect: Dialect): string | false {
  const quoted = quotesValues(body);
  if (quoted && dialect.syntax.backslashEscapes && texts.some((text) => text.includes('\\'))) return 'has a backslash';
  // The macro counts a row once for each item that it equals.
  const distinct = new Set(texts.map((text) => (!quoted && isNumberText(text) ? Number(text) : text)));
  if (body.type.name.endsWith('not_be_in_set') && distinct.size < texts.length) return 'repeats a value';
  if (body.type.shape.kind !== 'query') return false;
  if (texts.length > MAX_COUNTED_VALUES) return `has over ${MAX_COUNTED_VALUES} values`;
  return !quoted && texts.some((text) => /^\s*(null|~|)\s*$/i.test(text)) && 'holds NULL';
}

/** Whether SQL of the test might be valid only in the macro's query. If so, the type gives an SQL error. */
export function mayNeedMacroQuery(body: TypedBody, config: CheckConfig, dialect: Dialect): boolean {
  // These may name the columns of that query.
  if (config.failCalc || [config.errorIf, config.warnIf].some(({ kind }) => kind === 'sql')) return true;
  const { values } = body.arguments;
  const wordsOf = (texts: readonly string[]): string[] =>
    texts
      .join(' ')
      .toLowerCase()
      .match(/[a-z_]\w*/g) ?? [];
  const groupWords = wordsOf(textsOf(values.get('group_by')));
  return [...values].some(([name, node]) => {
    const type = body.type.arguments.get(name)?.type;
    const texts = textsOf(node);
    if (texts.some((sql) => sql.includes('dbt_subquery'))) return true;
    // A bound may be a column that the test groups by, and a column a constant.
    if (type === 'value' && wordsOf(texts).some((word) => groupWords.includes(word))) return true;
    if (type === 'column' || type === 'columns') {
      if (texts.some((sql) => isNumberText(sql) || /^current_\w+$/i.test(sql))) return true;
    } else if (type !== 'value') return false;
    // An unknown function may be an aggregate, or a window.
    return texts.some((sql) => outline(sql, dialect).calls.some((call) => !SCALAR.has(call)));
  });
}

/** In lower case: the tokens outside brackets and `case`, and the words before a bracket that are outside subqueries. */
function outline(sql: string, { syntax }: Dialect): { topLevel: string[]; calls: string[] } {
  // JSON's arrows are no comparisons.
  const tokens = tokenize(sql.replace(/[-#]>>?/g, '.'), syntax).filter(isCode);
  const topLevel: string[] = [];
  const calls: string[] = [];
  const openIsSubquery: boolean[] = [];
  for (const [at, token] of tokens.entries()) {
    const text = token.text.toLowerCase();
    const next = tokens[at + 1]?.text.toLowerCase();
    if (['(', '[', 'case'].includes(text)) openIsSubquery.push(next === 'select' || next === 'with');
    else if ([')', ']', 'end'].includes(text)) openIsSubquery.pop();
    else if (openIsSubquery.length === 0) topLevel.push(text);
    if (token.kind === 'word' && next === '(' && !openIsSubquery.includes(true)) calls.push(text);
  }
  return { topLevel, calls };
}

function textsOf(node: YamlNode | undefined): string[] {
  return itemsOf(node).flatMap((item) => (item.kind === 'scalar' ? [item.text] : []));
}
