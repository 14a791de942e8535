/** Translates Snowflake SQL into DuckDB SQL, token by token. */
import { FUNCTIONS, TYPES } from './functions.js';
import { literal, resolveName, storedName } from './names.js';
import { compilationError } from './refusal.js';

/** A token, or the contents of a pair of brackets. */
type Piece = string | Piece[];

/** The stand-in's own tokenizer: sharing dq's would hide a mistake in it. */
const TOKEN =
  /\s+|(?:--|\/\/)[^\n]*|\/\*.*?\*\/|('(?:[^'\\]|\\.|'')*'|\$\$.*?\$\$|"(?:[^"]|"")*"|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z_][\w$]*|::|\|\||[<>!=]=|<>|=>|.)/gis;
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };
const WORDS: Record<string, string> = { minus: 'except', rlike: 'similar to', regexp: 'similar to', transient: '' };
const CONSTRAINTS = ['primary', 'unique', 'foreign', 'constraint'];

export interface Translation {
  readonly sql: string;
  /** The databases whose information schema it reads. */
  readonly databases: string[];
}

/** Snowflake's SQL as DuckDB's. All that no shim names goes through as it is. */
export function translate(sql: string, currentDatabase: string): Translation {
  const translator = new Translator(currentDatabase);
  return { sql: translator.statement(parse(sql)), databases: translator.databases };
}

class Translator {
  readonly databases: string[] = [];

  constructor(private readonly currentDatabase: string) {}

  statement(pieces: Piece[]): string {
    const at = pieces.findIndex((piece) => Array.isArray(piece));
    const head = pieces.slice(0, Math.max(at, 0)).map(word);
    if (head[0] !== 'create' || !head.includes('table') || head.includes('as')) return this.sql(pieces);
    const columns = split(pieces[at] as Piece[]).flatMap((column) => this.columnDefinition(column));
    return `${this.sql(pieces.slice(0, at), false)} (${columns.join(', ')})`;
  }

  /** Keys are dropped, since Snowflake does not enforce them. */
  private columnDefinition([name = '', ...rest]: Piece[]): string[] {
    if (CONSTRAINTS.includes(word(name))) return [];
    const type = takeType(rest);
    const options = rest
      .map((piece) => this.sql([piece]))
      .join(' ')
      .replace(/\b(primary key)\b/i, 'not null')
      .replace(/\bunique\b|\breferences .*/gi, '')
      .replace(/\bcollate '[^']*-ci[^']*'/i, 'collate nocase');
    return [`${this.sql([name])} ${type} ${options}`];
  }

  private sql(pieces: Piece[], calls = true): string {
    const rest = [...pieces];
    const out: string[] = [];
    for (let piece = rest.shift(); piece !== undefined; piece = rest.shift()) {
      const name = word(piece);
      const next = rest[0];
      if (Array.isArray(piece)) out.push(`(${this.sql(piece)})`);
      else if (piece === '::') out.push(castLast(out, takeType(rest)));
      else if (piece === ':') out.push(`json_extract(${out.pop()}, ${literal(`$.${takePath(rest)}`)})`);
      else if (name === 'information_schema') out.push(this.informationSchema(undefined, rest));
      else if (piece === '.' && word(next) === 'information_schema') {
        rest.shift();
        out.push(this.informationSchema(out.pop(), rest));
      } else if (piece === '.') out.push(`${out.pop()}.${token(String(rest.shift()))}`);
      else if (name === 'within') out.push(withinGroup(String(out.pop()), this.sql(rest.splice(0, 2)[1] as Piece[])));
      else if (name === 'collate' && typeof next === 'string') out.push(this.collated(out.pop(), rest.shift()));
      else if (calls && Array.isArray(next) && isCall(name)) out.push(this.call(name, rest.shift() as Piece[]));
      else out.push(Object.hasOwn(WORDS, name) ? String(WORDS[name]) : token(piece));
    }
    return out.join(' ');
  }

  private call(name: string, inside: Piece[]): string {
    if (name === 'table') return this.sql(inside);
    if (name === 'cast' || name === 'try_cast') {
      const at = inside.findLastIndex((piece) => word(piece) === 'as');
      const [value, type] = [this.sql(inside.slice(0, at)), takeType(inside.slice(at + 1))];
      return name === 'cast' ? cast(value, type) : `try_cast(only_text(${value}) as ${type})`;
    }
    const args = split(inside).map((argument) => this.sql(argument));
    const [least = 0, most = 0, shim] = FUNCTIONS[name] ?? [];
    if (args.length < least || args.length > most) {
      throw compilationError(`${name.toUpperCase()} is not listed with ${args.length} arguments`);
    }
    return shim ? shim(...args) : `${name}(${args.join(', ')})`;
  }

  private collated(value: string | undefined, collation: Piece | undefined): string {
    return String(FUNCTIONS.collate[2]?.(String(value), String(collation)));
  }

  private informationSchema(database: string | undefined, rest: Piece[]): string {
    const [, view] = rest.splice(0, 2);
    const name = database ? resolveName(database) : this.currentDatabase;
    this.databases.push(name);
    const args = Array.isArray(rest[0]) ? [this.sql(rest.shift() as Piece[])] : [];
    return `information_schema_${word(view)}(${[literal(name), ...args].join(', ')})`;
  }
}

function isCall(name: string): boolean {
  return Object.hasOwn(FUNCTIONS, name) || ['cast', 'try_cast', 'table'].includes(name);
}

/** DuckDB orders a list inside the call, and would cut a percentile of decimals to their scale. */
function withinGroup(call: string, order: string): string {
  if (!call.startsWith('percentile_')) return `${call.slice(0, -1)} ${order})`;
  const exact = order.replace(/^order by (.*?)( asc| desc)?$/is, 'order by cast($1 as double)$2');
  return `${call} within group (${call.startsWith('percentile_cont') ? exact : order})`;
}

function cast(value: string, type: string): string {
  return type === 'varchar' ? `as_text(${value})` : `cast(${value} as ${type})`;
}

/** A `case … end` or a window is more than one piece, and gets DuckDB's own cast. */
function castLast(out: string[], type: string): string {
  const whole = word(out.at(-1)) !== 'end' && !['over', 'group'].includes(word(out.at(-2)));
  return whole ? cast(String(out.pop()), type) : `::${type}`;
}

function takeType(rest: Piece[]): string {
  for (const length of [4, 2, 1]) {
    const name = rest.slice(0, length).map(word).join(' ');
    if (!Object.hasOwn(TYPES, name)) continue;
    rest.splice(0, length);
    const sizes = Array.isArray(rest[0]) ? split(rest.shift() as Piece[]).map(String) : [];
    if (Number(sizes[0]) > 38 && /^(num|dec)/.test(name)) throw compilationError('a number has at most 38 digits');
    return String(TYPES[name]?.(...sizes));
  }
  throw compilationError(`${rest[0]} is not a listed type`);
}

function takePath(rest: Piece[]): string {
  let path = String(rest.shift());
  while (rest[0] === '.' || rest[0] === '[') path += rest.splice(0, rest[0] === '.' ? 2 : 3).join('');
  return path;
}

function token(text: string): string {
  if (text.startsWith('"')) return storedName(text.slice(1, -1).replaceAll('""', '"'));
  if (text.startsWith('$$')) return literal(text.slice(2, -2));
  if (text === '`') throw compilationError('a backtick is not a quote');
  if (!text.startsWith("'")) return text;
  const value = text.slice(1, -1).replace(/''|\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|[0-3][0-7]{2}|.)/gs, escaped);
  return literal(value).replaceAll('\0', "' || chr(0) || '");
}

function escaped(_: string, code = "'"): string {
  if (code.length === 1) return ESCAPES[code] ?? code;
  return String.fromCharCode(/^\d/.test(code) ? Number.parseInt(code, 8) : Number.parseInt(code.slice(1), 16));
}

function word(piece: Piece | undefined): string {
  return typeof piece === 'string' ? piece.toLowerCase() : '';
}

function split(pieces: Piece[]): Piece[][] {
  const parts: Piece[][] = [[]];
  for (const piece of pieces) {
    if (piece === ',') parts.push([]);
    else parts.at(-1)?.push(piece);
  }
  return pieces.length === 0 ? [] : parts;
}

function parse(sql: string): Piece[] {
  const open: Piece[][] = [[]];
  for (const [, text] of sql.matchAll(TOKEN)) {
    if (text === '(') open.push([]);
    else if (text && text !== ';') {
      const piece = text === ')' ? open.pop() : text;
      open.at(-1)?.push(piece ?? []);
    }
  }
  return open[0] ?? [];
}
