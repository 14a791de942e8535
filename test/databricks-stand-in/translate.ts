/** Translates Databricks SQL into DuckDB's, token by token, and refuses what Databricks lacks. */
import { FUNCTIONS, TYPES } from './functions.js';

/** A token, or the contents of a pair of brackets. */
type Piece = string | Piece[];

/** The stand-in's own tokenizer: sharing dq's would hide a mistake in it. Adjacent strings are one token. */
const TOKEN =
  /\s+|--[^\n\r]*|\/\*.*?\*\/|((?:(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*)+|`(?:[^`]|``)*`|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\w+|::|\|\||<=>|[<>!=]=|<>|.)/gis;
const ESCAPES = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', '%': '\\%', _: '\\_' };
/** Words that a bracket may follow without being a function's name. */
const KEYWORDS =
  /^(all|and|as|between|by|case|distinct|else|except|exists|filter|from|group|having|in|intersect|join|like|not|on|or|over|qualify|select|then|union|using|values|when|where)$/;
const LACKING = /\bdistinct on\b|\bsimilar to\b|\bat time zone\b|\bas materialized\b|~|;/i;
const WORDS = { '<=>': 'is not distinct from', timestamp: 'timestamptz', timestamp_ntz: 'timestamp' };

export class Refusal extends Error {}

export function translate(sql: string, isAnsi: boolean): string {
  // Spark replaces variables before it parses, even in strings.
  const pieces = parse(sql.replace(/\$\{[^}]*\}/g, ''));
  const [first] = pieces;
  if (Array.isArray(first) && first.some((piece) => /^(insert|delete|update|merge)$/.test(word(piece)))) {
    throw new Refusal('[PARSE_SYNTAX_ERROR] Only a query may stand in brackets.');
  }

  function write(list: Piece[]): string {
    const lacking = LACKING.exec(
      list.map((piece) => (/^['"`]/.test(word(piece)) ? '?' : word(piece) || '?')).join(' '),
    );
    if (lacking) throw new Refusal(`[PARSE_SYNTAX_ERROR] Syntax error at or near '${lacking[0]}'.`);
    const rest = [...list];
    const out: string[] = [];
    for (let piece = rest.shift(); piece !== undefined; piece = rest.shift()) {
      const name = word(piece);
      const isCall = Array.isArray(rest[0]) && /^[a-z]\w*$/.test(name) && !KEYWORDS.test(name);
      const definesQuery = word(rest[1]) === 'as' && Array.isArray(rest[2]);
      const namesColumns =
        (definesQuery || /^(as|into|\.)$/i.test(out.at(-1) ?? '')) && !Object.hasOwn(FUNCTIONS, name);
      if (Array.isArray(piece)) out.push(`(${write(piece)})`);
      else if (name === 'collate')
        out.push(/lcase|_ci/.test(word(rest.shift())) ? 'collate nocase' : 'collate "binary"');
      else if (name === 'within' && out.at(-1)?.startsWith('string_agg'))
        out.push(`${out.pop()?.slice(0, -1)} ${write(rest.splice(0, 2)[1] as Piece[])})`);
      else if (name === 'information_schema') out.push(informationSchema(out, rest));
      else if (isCall && (name.endsWith('cast') || !namesColumns)) out.push(call(name, rest.shift() as Piece[]));
      else out.push(Object.hasOwn(WORDS, name) && out.at(-1) !== '.' ? WORDS[name] : token(piece));
    }
    return out.join(' ');
  }

  function call(name: string, inside: Piece[]): string {
    if (name === 'cast' || name === 'try_cast') {
      const at = inside.findLastIndex((piece) => word(piece) === 'as');
      const typePieces = inside.slice(at + 1);
      const [value, type] = [write(inside.slice(0, at)), takeType(typePieces)];
      if (typePieces.length > 0) throw new Refusal(`[PARSE_SYNTAX_ERROR] Syntax error at or near '${typePieces[0]}'.`);
      return `${isAnsi ? name : 'try_cast'}(${value} as ${type})`;
    }
    if (!Object.hasOwn(FUNCTIONS, name)) throw new Refusal(`[UNRESOLVED_ROUTINE] Cannot resolve routine \`${name}\`.`);
    return FUNCTIONS[name](...split(inside).map(write));
  }

  if (word(first) !== 'create' || !pieces.some((piece) => word(piece) === 'table')) return write(pieces);
  const at = pieces.findIndex((piece) => Array.isArray(piece) || /^(as|comment)$/.test(word(piece)));
  const [head, next] = [write(pieces.slice(0, at)), pieces[at]];
  if (Array.isArray(next)) {
    const columns = split(next).map(([name, ...rest]) => `${token(String(name))} ${takeType(rest)} ${write(rest)}`);
    return `${head} (${columns.join(', ')})`;
  }
  const create = `${head} ${write(pieces.slice(pieces.findIndex((piece) => word(piece) === 'as')))}`;
  if (word(next) === 'as') return create;
  return `${create}; comment on ${head.replace(/^create /i, '')} is ${write([pieces[at + 1]])}`;
}

/** Replaces `catalog.information_schema.view`, of which `out` ends with the catalog. */
function informationSchema(out: string[], rest: Piece[]): string {
  const catalog = out.at(-1) === '.' ? out.splice(-2)[0] : '';
  if (catalog.includes('hive_metastore')) throw new Refusal('[TABLE_OR_VIEW_NOT_FOUND] It has no information schema.');
  const view = word(rest.splice(0, 2)[1]);
  const column = view === 'tables' ? 'table_catalog' : 'catalog_name';
  return `(from memory.main.unity_${view} where ${column} = ${catalog.replaceAll('"', "'") || 'current_database()'})`;
}

function takeType(rest: Piece[]): string {
  const name = word(rest.shift());
  const size = Array.isArray(rest[0]) ? `(${(rest.shift() as Piece[]).join('')})` : '';
  if (!Object.hasOwn(TYPES, name) || (/char$/.test(name) ? !size : size && TYPES[name] !== 'decimal')) {
    throw new Refusal(`[UNSUPPORTED_DATATYPE] Unsupported data type "${name}${size}".`);
  }
  return TYPES[name] + (size || (TYPES[name] === 'decimal' ? '(10,0)' : ''));
}

/** Text in double quotes is a string too, and `'it''s'` is the two strings of `its`. */
function token(text: string): string {
  if (text.startsWith('`')) return `"${text.slice(1, -1).replaceAll('``', '`').replaceAll('"', '""')}"`;
  if (!/^['"]/.test(text)) return text;
  const parts = text.match(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/gs) ?? [];
  const value = parts
    .map((part) => part.slice(1, -1))
    .join('')
    .replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );
  const literal = `'${value.replaceAll("'", "''")}'`;
  return value.includes('\0') ? `(${literal.replaceAll('\0', "' || chr(0) || '")})` : literal;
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
    else if (text) {
      const piece = text === ')' ? open.pop() : text;
      open.at(-1)?.push(piece ?? []);
    }
  }
  if (open.length !== 1) throw new Refusal('[PARSE_SYNTAX_ERROR] The brackets do not match.');
  return open[0];
}
