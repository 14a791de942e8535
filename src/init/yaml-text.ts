/**
 * Writes names and values as YAML text for `dq init`. They come from the warehouse, so each is escaped to survive both
 * YAML parsing and template rendering unchanged.
 */

import { columnSql } from '../compile/index.js';
import { hasTemplate } from '../template/index.js';
import type { Dialect } from '../warehouse/index.js';
import { standardSql } from '../warehouse/index.js';

/** Text that YAML reads as a string without quotes. */
const PLAIN_SCALAR = /^(?!(y|n|yes|no|on|off|true|false|null)$)[\p{L}_][\p{L}\p{N}_./-]*( [\p{L}\p{N}_]+)*$/iu;
/** Characters that YAML rejects, or that an editor would hide. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff\ufffe\uffff]/gu;
/** Text that starts like this is evaluated as a call in a check's arguments, even without `{{ }}`. */
const BARE_CALL = /^\s*(env_var|ref|var|source|doc)\s*\(/;

/** A YAML string, never read as a number, date, boolean or null. Templates in it are still rendered. */
export function yamlString(text: string): string {
  return PLAIN_SCALAR.test(text) ? text : JSON.stringify(text).replace(UNPRINTABLE, unicodeEscape);
}

/** A YAML string that is still exactly `text` after dq has rendered its templates. */
export function yamlLiteral(text: string): string {
  return yamlString(escapeTemplate(text));
}

export function yamlList(items: readonly string[]): string {
  return `[${items.join(', ')}]`;
}

export function yamlComment(text: string): string {
  return `# ${text.replace(UNPRINTABLE, unicodeEscape)}`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/**
 * An item of `accepted_values`. That check unescapes quotes that look escaped, so such a value is escaped once more.
 */
export function listedValue(value: string, { syntax: { backslashEscapes } }: Dialect): string {
  const looksEscaped = value.includes("''") || (backslashEscapes && value.includes("\\'"));
  return yamlLiteral(looksEscaped ? value.replaceAll("'", backslashEscapes ? "\\'" : "''") : value);
}

/** A column as an argument of a check. */
export function columnArgument(name: string, dialect: Dialect): string {
  return yamlLiteral(unquotedName(name, dialect) ?? standardSql.quote(name));
}

/** The lines that name a column under `columns:`. */
export function columnHeading(name: string, dialect: Dialect): string[] {
  const bare = unquotedName(name, dialect);
  if (bare !== undefined) return [`name: ${yamlString(bare)}`];
  // The name is rendered with its spec, then put in quotes, and rendered again as each check's argument.
  return [`name: ${yamlLiteral(hasTemplate(name) ? escapeTemplate(name.replaceAll('"', '""')) : name)}`, 'quote: true'];
}

/** How the column can be named without quotes, if it can. */
function unquotedName(name: string, dialect: Dialect): string | undefined {
  const resolvesToName = (text: string): boolean => columnSql(text, { alias: '' }, dialect) === dialect.quote(name);
  return /^\w+$/.test(name) ? [name.toLowerCase(), name].find(resolvesToName) : undefined;
}

/** A template that renders as exactly `text`. It holds no double quote, so that it can go inside a quoted name. */
function escapeTemplate(text: string): string {
  if (!hasTemplate(text) && !BARE_CALL.test(text)) return text;
  return `{{ '${text.replace(/['"\\\r\n]/g, unicodeEscape)}' }}`;
}

function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
