/**
 * Follows hidden columns through SQL, by name, into the columns that may hold their values. It reads tokens and knows
 * little grammar, so it errs towards hiding: a whole row counts as hidden, scopes are ignored, and a query that moves
 * values in a way that names do not show hides everything.
 */
import type { Syntax } from '../warehouse/dialect.js';
import { isCode, type SqlToken, tokenize } from '../warehouse/sql-text.js';

/** A token, or a pair of brackets with what stands between them. */
interface Term {
  /** A word or a symbol in lower case, or the opening bracket. Empty for strings and quoted names. */
  readonly text: string;
  /** What a word or a quoted name names, in lower case. */
  readonly name?: string;
  readonly inner?: readonly Term[];
}

type Terms = readonly Term[];

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));
const SET_OPERATORS = words('union intersect except minus');
const ENDS_CLAUSE = words('where group having order limit offset fetch qualify window on using');
/** Words in a `from` clause that name no relation. */
const JOIN_WORDS = words('from join left right full inner outer cross natural lateral as only straight_join');
const QUERY_STARTS = words('select with from');
/** These take or name columns by pattern or position, or run SQL that is given as text. */
const OPAQUE_CALL = /^(columns|identifier|query|query_table|dblink\w*|crosstab\d?|\w+_to_xml\w*|ts_stat)$/;
const OPAQUE_WORDS = words('# $ pivot unpivot pivot_wider pivot_longer summarize match_recognize');
/** Postgres reads `t.f` as `f(t)`. */
const ROW_FUNCTION = /^(to_jsonb?|row_to_json|jsonb?_(agg|build_array)|array_agg|concat|hstore|record_out|quote_\w+)$/;
/** Postgres cuts longer names. */
const MAX_NAME_LENGTH = 63;

export class Lineage {
  /** Tables, queries and their aliases. Used as a value, each is a whole row. */
  readonly relations = new Set<string>();
  private readonly selects: Terms[][] = [];
  private readonly unions: Terms[][][] = [];
  private readonly hidden = new Set<string>();
  private isOpaque = false;

  /** Each of `froms` is SQL that can follow `from`. */
  constructor(
    froms: readonly string[],
    private readonly syntax: Syntax,
  ) {
    for (const from of froms) this.read(this.parse(from), 'from');
  }

  /** Hides these columns, and each that is made from one. */
  hide(columns: readonly string[]): void {
    for (const column of columns) this.hidden.add(column.slice(0, MAX_NAME_LENGTH));
    const items = this.selects.flat().filter((item) => !isStar(item));
    for (let before = -1; before < this.hidden.size; ) {
      before = this.hidden.size;
      for (const item of items.filter((each) => this.readsHidden(each))) {
        const name = outputName(item);
        if (name === undefined) this.isOpaque = true;
        else this.hidden.add(name.slice(0, MAX_NAME_LENGTH));
      }
    }
    if (this.unions.some((branches) => this.mixesColumns(branches))) this.isOpaque = true;
  }

  hidesColumn(name: string): boolean {
    return this.isOpaque || this.isHiddenName(name.toLowerCase());
  }

  hidesExpression(sql: string): boolean {
    const terms = this.parse(sql);
    return this.isOpaque || this.readsHidden(terms);
  }

  /** DuckDB numbers a column whose name a subquery has twice. */
  private isHiddenName(name: string): boolean {
    const names = this.selects.length > 0 ? [name, name.replace(/[_:]\d+$/, '')] : [name];
    return names.some((each) => this.hidden.has(each.slice(0, MAX_NAME_LENGTH)));
  }

  private readsHidden(terms: Terms): boolean {
    return terms.some((term, at) => {
      const [before, after] = [terms[at - 1], terms[at + 1]];
      if (term.inner) return !isCountOfRows(before, term) && this.readsHidden(term.inner);
      if (term.text === '*') return !isProduct(before, after);
      if (isOpaqueTerm(term, after)) return true;
      if (term.name === undefined || before?.text === 'as') return false;
      if (this.isHiddenName(term.name)) return true;
      if (before?.text === '.' && ROW_FUNCTION.test(term.name)) return true;
      if (!this.relations.has(term.name) || after?.text === '.') return false;
      return !(before?.text === '.' && terms[at - 2]?.name === term.name);
    });
  }

  /** A union pairs columns by position, so a hidden one may come out under another name. */
  private mixesColumns(branches: readonly Terms[][]): boolean {
    const [first = []] = branches;
    return branches.some((items) =>
      items.some((item, at) => {
        if (isStar(item)) return true;
        const name = outputName(first[at] ?? []);
        return this.readsHidden(item) && (name === undefined || !this.isHiddenName(name));
      }),
    );
  }

  /** Collects the select lists and relations of one level of brackets, and of those within it. */
  private read(terms: Terms, start: 'from' | 'other'): void {
    let clause: 'select' | 'from' | 'other' = start;
    let hasRelations = start === 'from';
    const branches: Term[][][] = [];
    for (const [at, term] of terms.entries()) {
      const [before, after] = [terms[at - 1], terms[at + 1]];
      const isSetOperator = SET_OPERATORS.has(term.text) && before?.text !== '*';
      if (renamesUnseen(terms, at, isSetOperator)) this.isOpaque = true;
      if (term.inner) this.read(term.inner, clause === 'from' && !isQuery(term) ? 'from' : 'other');

      // A keyword after a dot or `as` is a name.
      const keyword = before?.text === '.' || before?.text === 'as' ? '' : term.text;
      const startsFrom = keyword === 'from' && before?.text !== 'distinct' && (branches.length > 0 || at === 0);
      if (keyword === 'select') {
        [clause, hasRelations] = ['select', false];
        branches.push([[]]);
      } else if (keyword === 'from' && !startsFrom && before?.text === '(') {
        // DuckDB's `with … from t`, which selects every column.
        this.isOpaque ||= terms[0]?.text === 'with';
      } else if (startsFrom || (hasRelations && (keyword === 'join' || keyword === ','))) {
        [clause, hasRelations] = ['from', true];
      } else if (clause !== 'select' && ENDS_CLAUSE.has(keyword)) {
        clause = 'other';
        hasRelations &&= keyword === 'on' || keyword === 'using';
      } else if (isSetOperator) {
        [clause, hasRelations] = ['other', false];
      } else if (clause === 'select') {
        const items = branches.at(-1);
        if (term.text === ',') items?.push([]);
        else items?.at(-1)?.push(term);
      } else if (clause === 'from' && term.name !== undefined && !JOIN_WORDS.has(term.text)) {
        if (after?.text !== '.') this.relations.add(term.name);
        // A table function, or an alias with a list of new names.
        if (after?.text === '(') this.isOpaque = true;
      }
    }
    const selects = branches.map(withoutQuantifier);
    this.selects.push(...selects);
    if (selects.length > 1) this.unions.push(selects);
  }

  private parse(sql: string): Terms {
    const root: Term[] = [];
    const open: Term[][] = [];
    for (const token of tokenize(sql, this.syntax).filter(isCode)) {
      const level = open.at(-1) ?? root;
      const symbol = token.kind === 'symbol' ? token.text : undefined;
      if (token.kind === 'unclosed') this.isOpaque = true;
      if (symbol && '([{'.includes(symbol)) {
        const inner: Term[] = [];
        level.push({ text: symbol, inner });
        open.push(inner);
      } else if (symbol && ')]}'.includes(symbol)) open.pop();
      else level.push(termOf(token));
    }
    return root;
  }
}

/** Whether the term gives columns new names, or takes them in, in a way that select lists do not show. */
function renamesUnseen(terms: Terms, at: number, isSetOperator: boolean): boolean {
  const [term, after, next] = [terms[at], terms[at + 1], terms[at + 2]];
  if (!term) return false;
  if (isOpaqueTerm(term, after)) return true;
  const isColumnList = term.text === '(' && after?.text === 'as' && /^(\(|materialized|not)$/.test(next?.text ?? '');
  if (isColumnList) return true;
  if (!isSetOperator) return false;
  const branch = after?.text === 'all' || after?.text === 'distinct' ? next : after;
  return branch?.text !== 'select' || !terms.slice(0, at).some(({ text }) => text === 'select');
}

function termOf({ kind, text }: SqlToken): Term {
  const lower = text.toLowerCase();
  if (kind === 'word') return { text: lower, name: lower };
  if (kind !== 'quoted') return { text: kind === 'symbol' ? text : '' };
  const quote = text.charAt(0);
  return { text: '', name: lower.slice(1, -1).replaceAll(quote + quote, quote) };
}

function isQuery({ inner }: Term): boolean {
  return QUERY_STARTS.has(inner?.[0]?.text ?? '');
}

function isOpaqueTerm({ text }: Term, after: Term | undefined): boolean {
  if (text === '#' && after?.text === '>') return false;
  return OPAQUE_WORDS.has(text) || (OPAQUE_CALL.test(text) && after?.text === '(');
}

function isCountOfRows(name: Term | undefined, { inner }: Term): boolean {
  return name?.text === 'count' && inner?.length === 1 && inner[0]?.text === '*';
}

function isProduct(before: Term | undefined, after: Term | undefined): boolean {
  if (!before || !after) return false;
  return !/^([.,:*]|select|distinct|all)$/.test(before.text) && !/^(,|from)$/.test(after.text);
}

/** `*` or `t.*`, perhaps with columns left out. These keep their names. */
function isStar(item: Terms): boolean {
  const at = item.findIndex(({ text }) => text === '*');
  const isQualified =
    item.slice(0, at).every((term, place) => (place % 2 ? term.text === '.' : term.name)) && at % 2 === 0;
  const rest = item.slice(at + 1);
  return (
    at >= 0 && isQualified && (rest.length === 0 || (rest.length === 2 && /^exc(lude|ept)$/.test(rest[0]?.text ?? '')))
  );
}

/** Undefined where the engine makes up the name, or where one item may give several columns. */
function outputName(item: Terms): string | undefined {
  const [last, before] = [item.at(-1), item.at(-2)];
  const expands = item.some(
    (term, at) => term.text === 'unnest' || (term.text === '*' && !isProduct(item[at - 1], item[at + 1])),
  );
  if (expands) return undefined;
  const isPath = item.every((term, at) => (at % 2 ? term.text === '.' : term.name));
  return isPath || before?.text === 'as' ? last?.name : undefined;
}

function withoutQuantifier([first = [], ...rest]: readonly Terms[]): Terms[] {
  const isQuantified = first[0]?.text === 'distinct' || first[0]?.text === 'all';
  const skipped = isQuantified ? (first[1]?.text === 'on' ? 3 : 1) : 0;
  return [first.slice(skipped), ...rest];
}
