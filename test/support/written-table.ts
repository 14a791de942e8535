/** Tells the stand-ins which table a statement writes, so that they can keep the tokens that the services keep. */
const WRITE =
  /^\s*(insert|update|delete|merge|truncate|create|alter|drop)\s+(?:(?:into|from|overwrite|or|replace|transient|table|view|if|not|exists)\s+)*([^\s(]+)/i;

/** The table's own name is in lower case, without quotes. Undefined for a statement that writes none. */
export function writtenTable(sql: string): { verb: string; name: string; isDml: boolean } | undefined {
  const [, written, path] = WRITE.exec(sql) ?? [];
  if (!path) return undefined;
  const verb = written.toLowerCase();
  const name = path.replace(/^.*\.|["`]/g, '').toLowerCase();
  return { verb, name, isDml: !['create', 'alter', 'drop'].includes(verb) };
}
