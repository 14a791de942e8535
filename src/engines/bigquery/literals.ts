/** BigQuery's quoting of names and strings. Only a backslash escapes, and a raw line end is an error in both. */

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\0': '\\x00' };

function enclose(text: string, quote: string): string {
  const special = new RegExp(`[${quote}\\\\\\n\\r\\0]`, 'g');
  return quote + text.replace(special, (character) => ESCAPES[character] ?? `\\${character}`) + quote;
}

export function bigqueryName(name: string): string {
  return enclose(name, '`');
}

export function bigqueryText(value: string): string {
  return enclose(value, "'");
}
