import type { Target } from '../target.js';

const DOC_CALL = /\{\{\s*doc\(\s*(?:['"](\w+)['"]\s*,\s*)?['"](\w+)['"]\s*\)\s*\}\}/g;

/** A description with its `doc()` calls filled in. Nothing in one can stop a check, so the rest stays as written. */
export function describe(text: string | undefined, target: Target): string | undefined {
  const { doc } = target.context.host;
  return text
    ?.replace(DOC_CALL, (call, packageName: string | undefined, name: string) => doc?.(name, packageName) ?? call)
    .trim();
}
