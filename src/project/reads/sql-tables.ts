/**
 * Checks that an outline reads only tables that dq has traced. It is not a SQL parser: it knows only the places where
 * SQL names a table.
 */
import type { Syntax } from '../../warehouse/index.js';
import { isCode, type SqlToken, tokenize } from '../../warehouse/index.js';
import {
  CHOICE_END,
  CHOICE_NEXT,
  CHOICE_START,
  COMPUTED,
  KNOWN_TABLE,
  type Outline,
  UnknownReadsError,
} from './outline.js';

/** The scanner's state inside one pair of brackets. */
interface BracketState {
  /** In `from`, a comma is followed by a table. In `with`, by the name of a common table expression. */
  clause?: 'from' | 'with';
  /** The arguments of a function such as `extract`, whose `from` names no table. */
  isSpecialCall?: boolean;
  isRecursive?: boolean;
  /** The common table expression being defined. Inside its own body, its name still means the stored table. */
  pendingCte?: string;
  ctes: readonly string[];
}

/** The scanner's state on one path through the outline's branches. */
interface PathState {
  readonly outer: BracketState[];
  level: BracketState;
  previous: string;
  expects?: 'table' | 'table or list' | 'arguments' | 'no qualifier';
}

const wordSet = (words: string): ReadonlySet<string> => new Set(words.split(' '));

const BEFORE_TABLE = wordSet('from join straight_join table into update');
/** These may also be followed by a list in brackets, as in `using (id)`. */
const BEFORE_TABLE_OR_LIST = wordSet('using pivot unpivot pivot_wider pivot_longer truncate');
const STATEMENTS_ON_TABLE = wordSet('call copy describe execute show summarize');
const TABLE_MODIFIERS = wordSet('lateral only table');
const QUERY_STARTS = wordSet('select with values from');
const CLAUSE_ENDS = wordSet('select values where group having order limit qualify union intersect except ;');
const SPECIAL_CALLS = wordSet('extract substring substr trim overlay');
/** Table functions whose rows come from their arguments alone. */
const PURE_TABLE_FUNCTION =
  /^(unnest|generate_series|generate_subscripts|range|flatten|generator|(\w+_)?(split|string)_to_table|jsonb?_(each|array_elements|object_keys|to_record|table)\w*)$/;
/** Functions that read a file or run a query, and may appear wherever a value can. */
const READING_FUNCTION = /^(pg_read_\w+|load_file|(query|table)_to_xml\w*|dblink\w*)$/;
const MARKS = new RegExp(`[${CHOICE_START}${CHOICE_NEXT}${CHOICE_END}]`, 'g');
const MAX_PATHS = 256;

/** Throws an `UnknownReadsError` if any path through the outline names a table or a file directly. */
export function assertOnlyKnownTables(outline: Outline, syntax: Syntax): void {
  let positions: PathState[] = [{ outer: [], level: { ctes: [] }, previous: ';' }];
  const choices: { readonly start: PathState[]; readonly ends: PathState[] }[] = [];
  for (const token of tokenize(outline, syntax)) {
    const choice = choices.at(-1);
    if (token.text === CHOICE_START) {
      choices.push({ start: positions.map(copyPosition), ends: [] });
    } else if (choice && token.text === CHOICE_NEXT) {
      choice.ends.push(...positions);
      positions = choice.start.map(copyPosition);
    } else if (choice && token.text === CHOICE_END) {
      choices.pop();
      positions = distinctPositions([...choice.ends, ...positions]);
    } else {
      assertHidesNoCode(token);
      if (isCode(token)) for (const position of positions) advance(position, token.text.toLowerCase());
    }
  }
  if (positions.some(({ expects, level }) => expects === 'table' && level.clause === 'from')) throw unknownTable('');
}

function advance(position: PathState, text: string): void {
  const { level, previous } = position;
  const isConsumed = consumeExpectedTable(position, text);
  position.previous = text;
  if (isConsumed) return;
  if (text === '(' && READING_FUNCTION.test(previous)) throw new UnknownReadsError(`calls ${previous}()`);
  if (text === '(' || text === '[' || text === '{') {
    position.outer.push(level);
    position.level = { ctes: level.ctes, isSpecialCall: SPECIAL_CALLS.has(previous) };
    // The brackets after `as` hold the body of a common table expression.
    if (level.pendingCte !== undefined && (previous === 'as' || previous === 'materialized')) {
      level.ctes = [...level.ctes, level.pendingCte];
      level.pendingCte = undefined;
      if (level.isRecursive) position.level.ctes = level.ctes;
    }
  } else if (text === ')' || text === ']' || text === '}') {
    position.level = position.outer.pop() ?? level;
  } else if (previous !== '.') {
    consumeWord(position, text, previous);
  }
}

/**
 * Consumes the token if it is the table, or part of the table, that the previous keyword requires. Returns whether it
 * was.
 */
function consumeExpectedTable(position: PathState, text: string): boolean {
  const { expects, level, previous } = position;
  position.expects = undefined;
  if (expects === 'arguments' && text !== '(') throw unknownTable(previous);
  if (expects === 'no qualifier' && text === '.') throw unknownTable(previous);
  if (expects !== 'table' && expects !== 'table or list') return false;
  if (QUERY_STARTS.has(text) || (text === '(' && expects === 'table or list')) return false;
  if (text === '(') {
    position.outer.push(level);
    position.level = { ctes: level.ctes, clause: 'from' };
    position.expects = 'table';
  } else if (TABLE_MODIFIERS.has(text)) {
    position.expects = 'table';
  } else if (text === KNOWN_TABLE || level.ctes.includes(text)) {
    position.expects = 'no qualifier';
  } else if (PURE_TABLE_FUNCTION.test(text)) {
    position.expects = 'arguments';
  } else {
    throw unknownTable(text);
  }
  return true;
}

function consumeWord(position: PathState, text: string, previous: string): void {
  const { level } = position;
  if (level.clause === 'with' && ['with', 'recursive', ','].includes(previous) && !QUERY_STARTS.has(text)) {
    if (text === 'recursive') level.isRecursive = true;
    else level.pendingCte = text.includes(COMPUTED) ? undefined : text;
  } else if (text === 'with') {
    // Anywhere else, `with` is part of `with ordinality` or `with time zone`.
    if ([';', '(', 'as', 'from'].includes(previous) || !level.clause) level.clause = 'with';
  } else if (CLAUSE_ENDS.has(text)) {
    level.clause = undefined;
    level.pendingCte = undefined;
    if (text === ';') level.ctes = [];
  } else if (text === 'from') {
    if (previous === 'distinct' || level.isSpecialCall) return;
    level.clause = 'from';
    position.expects = 'table';
  } else if (BEFORE_TABLE.has(text) || (text === ',' && level.clause === 'from')) {
    if (text.endsWith('join')) level.clause = 'from';
    position.expects = 'table';
  } else if (BEFORE_TABLE_OR_LIST.has(text) || (STATEMENTS_ON_TABLE.has(text) && [';', '('].includes(previous))) {
    position.expects = 'table or list';
  }
}

/** Throws if a branch opens or closes a string or a comment, since it is then unclear which text is code. */
function assertHidesNoCode({ kind, text }: SqlToken): void {
  let depth = 0;
  let isBalanced = true;
  for (const mark of text.match(MARKS) ?? []) {
    if (mark !== CHOICE_START && depth === 0) isBalanced = false;
    if (mark === CHOICE_START) depth += 1;
    if (mark === CHOICE_END) depth -= 1;
  }
  if (!isBalanced || depth !== 0 || (kind === 'unclosed' && /\b(from|join)\b/i.test(text))) {
    throw new UnknownReadsError('has a string or a comment whose end dq cannot find');
  }
}

function copyPosition(position: PathState): PathState {
  return { ...position, level: { ...position.level }, outer: position.outer.map((level) => ({ ...level })) };
}

function distinctPositions(positions: readonly PathState[]): PathState[] {
  const distinct = new Map(positions.map((position) => [JSON.stringify(position), position]));
  if (distinct.size > MAX_PATHS) throw new UnknownReadsError('has too many branches to follow');
  return [...distinct.values()];
}

/** The message omits the table's name, which may come from a variable that holds a secret. */
function unknownTable(text: string): UnknownReadsError {
  const isComputed = text === '' || text.includes(COMPUTED);
  return new UnknownReadsError(
    isComputed ? 'reads a table whose name is computed' : 'reads a table or a file without ref() or source()',
  );
}
