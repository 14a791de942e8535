import { loadProject } from '../project/load-project.js';
import type { ProjectOptions } from '../project/model/project.js';
import { compileAll } from '../run/prepare.js';
import { withWarehouses } from '../run/warehouses.js';
import { messageOf, type Problem, problemsOf } from '../support/errors.js';
import { WarehouseError } from '../warehouse/errors.js';
import { problemsOfCheck } from './compile.js';
import { selectChecks } from './select.js';

export interface Validation {
  readonly checks: number;
  /** Checks whose SQL can be written only with a warehouse's help, and so was not. */
  readonly needingConnection: number;
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
}

const OFFLINE = 'dq validate does not connect';

/** Reads a project and writes each check's SQL, without connecting to anything. */
export async function validate(options: ProjectOptions = {}): Promise<Validation> {
  const problems: Problem[] = [];
  let needingConnection = 0;
  try {
    const project = await loadProject(options);
    problems.push(...project.lostTests);
    const { checks, notices } = selectChecks(project, { select: ['*'], freshness: true });
    const loadDriver = (): Promise<never> => Promise.reject(new WarehouseError('login', OFFLINE));
    const offline = new Map([...project.warehouses].map(([name, config]) => [name, { ...config, loadDriver }]));
    await withWarehouses(offline, {}, (warehouses) =>
      compileAll(checks, warehouses, { offline: true }, (check, error) => {
        if (messageOf(error).includes(OFFLINE)) needingConnection++;
        else problems.push(...problemsOfCheck(check, error));
      }),
    );
    return { checks: checks.length, needingConnection, problems, notices };
  } catch (error) {
    return { checks: 0, needingConnection, problems: [...problems, ...problemsOf(error)], notices: [] };
  }
}
