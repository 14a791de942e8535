/** Databricks' quoting of names and strings. */

export function databricksName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/**
 * Quotes are escaped with a backslash, since `'it''s'` may be read as the two strings of `its`. A brace after a dollar
 * sign is escaped too, since Spark replaces such variables before it parses, even inside a string.
 */
export function databricksText(value: string): string {
  const escaped = value.replace(/['\\]/g, '\\$&').replace(/(?<=\$)\{/g, '\\u007B');
  return `'${escaped.replaceAll('\0', '\\u0000')}'`;
}
