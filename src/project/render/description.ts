/** Expands the `doc()` calls in a description. */
import type { DbtHost } from '../../template/index.js';

const DOC_CALL = /\{\{\s*doc\(\s*(?:['"](\w+)['"]\s*,\s*)?['"](\w+)['"]\s*\)\s*\}\}/g;

/** Any other template text stays as written, so that a description can never stop a check. */
export function expandDocCalls(text: string | undefined, doc: DbtHost['doc']): string | undefined {
  return text
    ?.replace(DOC_CALL, (call, packageName: string | undefined, name: string) => doc?.(name, packageName) ?? call)
    .trim();
}
