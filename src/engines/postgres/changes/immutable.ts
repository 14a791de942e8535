/** Decides whether the expressions of one Postgres query give the same values whenever its tables hold the same rows. */
import { DoubtError, nameOfToken, readBracket, type SqlOutline } from '../../../warehouse/index.js';
import { postgresDialect } from '../dialect.js';
import type { FoundFunction, FoundRelation } from './names.js';

const CLOCK_KEYWORDS = ['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp'];

/** Syntax that reads the session or the storage, samples rows, or casts where no cast is written. */
const OPAQUE_KEYWORDS = `user current_user current_role session_user system_user current_schema current_catalog
  tablesample xmltable json_table json_value json_query json_exists`.split(/\s+/);

const SYSTEM_COLUMNS = new Set(['ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid']);

const CLOCK_FUNCTION = /^(now|timeofday|(clock|statement|transaction)_timestamp)$/;

/** Functions of the server that are not immutable only because of settings, which are part of the identity. */
const DEPENDS_ON_SETTINGS = new Set(
  `age array_to_json array_to_string concat concat_ws convert convert_from convert_to date date_add date_part
  date_subtract date_trunc extract format generate_series json_agg json_build_array json_build_object json_object_agg
  jsonb_agg jsonb_build_array jsonb_build_object jsonb_object_agg length make_timestamptz money numeric overlaps
  quote_literal quote_nullable row_to_json text time timestamp timestamptz timezone to_char to_date to_json to_jsonb
  to_number to_timestamp`.split(/\s+/),
);

/** Operators that syntax such as `in`, `like`, `distinct` and `order by` applies without spelling them. */
const IMPLIED_OPERATOR = /^(=|<>|[<>]=?|!?~~?\*?)$/;

/** Throws if a keyword, a literal or an operator of the query may give another value tomorrow. */
export function requireImmutableSyntax({ tokens, words, calls }: SqlOutline, opaqueOperators: readonly string[]): void {
  const callsClock = calls.some(({ name, bracket }) => {
    const last = name.at(-1) ?? '';
    if (last !== 'age') return CLOCK_FUNCTION.test(last);
    return !readBracket(tokens, bracket).inside.some((at) => tokens[at]?.text === ',');
  });
  if (callsClock || CLOCK_KEYWORDS.some((word) => words.has(word))) throw new DoubtError('it reads the clock');
  const opaque =
    OPAQUE_KEYWORDS.find((word) => words.has(word)) ??
    tokens.map((token) => nameOfToken(token, postgresDialect) ?? '').find((name) => SYSTEM_COLUMNS.has(name));
  if (opaque) throw new DoubtError(`it uses ${opaque}`);
  const symbols = tokens.map(({ kind, text }) => (kind === 'symbol' || /^u$/i.test(text) ? text : ' ')).join('');
  if (/u&/i.test(symbols)) throw new DoubtError('it has Unicode escapes');
  if (symbols.includes('@@')) throw new DoubtError('it uses @@, which may read a text search configuration');
  const operator = opaqueOperators.find((name) => IMPLIED_OPERATOR.test(name) || symbols.includes(name));
  if (operator) throw new DoubtError(`it may use the operator ${operator}, which dq cannot see into`);
}

/**
 * Throws unless every function that the call could mean is immutable. An extension is trusted only to extend a function
 * of the server to its own types, as `citext` does with `max`: its other functions may read tables.
 */
export function requireImmutableCall(name: string, candidates: readonly FoundFunction[]): void {
  const own = candidates.filter(({ origin }) => origin === 'server');
  if (candidates.some(({ origin }) => origin === 'user' || (origin === 'extension' && own.length === 0))) {
    throw new DoubtError(`it may call ${name}(), which dq cannot see into`);
  }
  // Some of the functions that read the catalog or a dictionary are declared immutable.
  const isImmutable = own.every((found) => found.isImmutable && !/^(pg|ts)_/.test(name));
  if (!isImmutable && !DEPENDS_ON_SETTINGS.has(name))
    throw new DoubtError(`it calls ${name}(), which is not immutable`);
}

/** A time of day gets the offset that its zone has today. */
export function requireNoZonedTime(
  { tokens, words }: SqlOutline,
  relations: readonly FoundRelation[],
  castsToTime: boolean,
): void {
  const columns = relations.flatMap(({ timeColumns }) => timeColumns ?? []);
  if (columns.length === 0 && !castsToTime && !words.has('make_time')) return;
  const names = new Set(tokens.map((token) => nameOfToken(token, postgresDialect)));
  const named = columns.filter(({ name }) => names.has(name));
  const convertsZone = names.has('timezone') || (words.has('at') && (words.has('zone') || words.has('local')));
  if (convertsZone || named.some(({ hasZone }) => hasZone)) {
    throw new DoubtError("it may give a time of day its zone's offset of today");
  }
}
