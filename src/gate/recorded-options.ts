/** Records in a report the options that a later run needs, to rerun its failures or to use it as a baseline. */

import type { Selection } from '../project/index.js';
import { parseFlagMapping } from '../project/index.js';
import type { RunReport } from '../results/index.js';
import { redact } from '../support/index.js';

export function recordOptions(
  { select, exclude, selector }: Selection,
  warnError: boolean | undefined,
  vars: string | undefined,
): Pick<RunReport, 'selection' | 'warn_error' | 'var_names'> {
  const isDefault = !select?.length && !exclude?.length && selector === undefined;
  const names = listVarNames(vars);
  return {
    selection: isDefault ? undefined : { select: select?.map(redact), exclude: exclude?.map(redact), selector },
    warn_error: warnError || undefined,
    var_names: names.length > 0 ? names : undefined,
  };
}

/** The names that `--vars` sets. */
export function listVarNames(vars: string | undefined): string[] {
  return [...parseFlagMapping(vars, '--vars').keys()].map(redact);
}
