/** The library's `validate()`, which `dq validate` calls. */

import type { ProjectOptions } from '../project/index.js';
import { loadProject } from '../project/index.js';
import { compileAll, withWarehouses } from '../run/index.js';
import { messageOf, type Problem, problemsOf } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';
import { problemsOfCheck } from './compile.js';
import { selectChecks } from './select.js';

export interface Validation {
  readonly checks: number;
  /** Checks whose SQL could not be written, because that needs a connection. */
  readonly needingConnection: number;
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
}

/** The error of every attempt to connect. A check that fails with it needs a connection, and is not wrong. */
const OFFLINE_MESSAGE = 'dq validate does not connect';

/** Loads a project and compiles each check, without connecting to anything. */
export async function validate(options: ProjectOptions = {}): Promise<Validation> {
  const problems: Problem[] = [];
  let needingConnection = 0;
  try {
    const project = await loadProject(options);
    problems.push(...project.lostTests);
    const { checks, notices } = selectChecks(project, { select: ['*'], freshness: true });
    const loadDriver = (): Promise<never> => Promise.reject(new WarehouseError('login', OFFLINE_MESSAGE));
    const offline = new Map([...project.warehouses].map(([name, config]) => [name, { ...config, loadDriver }]));
    const compiled = await withWarehouses(offline, { selected: checks.map(({ id }) => id) }, (warehouses) =>
      compileAll(checks, warehouses, { offline: true }, (check, error) => {
        if (messageOf(error).includes(OFFLINE_MESSAGE)) needingConnection++;
        else problems.push(...problemsOfCheck(check, error));
      }),
    );
    needingConnection += compiled.filter(({ unitTest }) => unitTest?.error).length;
    return { checks: checks.length, needingConnection, problems, notices };
  } catch (error) {
    return { checks: 0, needingConnection, problems: [...problems, ...problemsOf(error)], notices: [] };
  }
}
