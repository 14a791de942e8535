import { columnSql } from '../compile/columns.js';
import { hasTemplate } from '../template/index.js';
import type { Dialect } from '../warehouse/dialect.js';
import { standardSql } from '../warehouse/standard-sql.js';

const PLAIN = /^(?!(y|n|yes|no|on|off|true|false|null)$)[\p{L}_][\p{L}\p{N}_./-]*( [\p{L}\p{N}_]+)*$/iu;
/** What YAML refuses, or an editor would hide. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff\ufffe\uffff]/gu;
/** In a check's arguments, this is a call even without braces. */
const BARE_CALL = /^\s*(env_var|ref|var|source|doc)\s*\(/;

/** A YAML scalar that is this text, and never a number, a date, a boolean or null. Templates in it stay live. */
export function scalar(text: string): string {
  return PLAIN.test(text) ? text : JSON.stringify(text).replace(UNPRINTABLE, unicodeEscape);
}

/** A YAML scalar that is still this text once dq has rendered it. */
export function literal(text: string): string {
  return scalar(inert(text));
}

export function list(items: readonly string[]): string {
  return `[${items.join(', ')}]`;
}

export function comment(text: string): string {
  return `# ${text.replace(UNPRINTABLE, unicodeEscape)}`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** An item of `accepted_values`, in which quotes that look escaped already would be read as one. */
export function listedValue(value: string, { syntax: { backslashEscapes } }: Dialect): string {
  const looksEscaped = value.includes("''") || (backslashEscapes && value.includes("\\'"));
  return literal(looksEscaped ? value.replaceAll("'", backslashEscapes ? "\\'" : "''") : value);
}

/** A column as an argument of a check. */
export function columnArgument(name: string, dialect: Dialect): string {
  return literal(bareName(name, dialect) ?? standardSql.quote(name));
}

/** The lines that name a column under `columns:`. */
export function columnHeading(name: string, dialect: Dialect): string[] {
  const bare = bareName(name, dialect);
  if (bare !== undefined) return [`name: ${scalar(bare)}`];
  // The name is rendered with its spec, then put in quotes, and rendered again as each check's argument.
  return [`name: ${literal(hasTemplate(name) ? inert(name.replaceAll('"', '""')) : name)}`, 'quote: true'];
}

/** How the column can be named without quotes, if it can. */
function bareName(name: string, dialect: Dialect): string | undefined {
  const isIt = (text: string): boolean => columnSql(text, { alias: '' }, dialect) === dialect.quote(name);
  return /^\w+$/.test(name) ? [name.toLowerCase(), name].find(isIt) : undefined;
}

/** A template that gives exactly `text`. It holds no double quote, so that it can stand inside a quoted name. */
function inert(text: string): string {
  if (!hasTemplate(text) && !BARE_CALL.test(text)) return text;
  return `{{ '${text.replace(/['"\\\r\n]/g, unicodeEscape)}' }}`;
}

function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
