/**
 * The entry point of `dq init` and the library's `init()`: profiles a warehouse, proposes checks, tries them, and
 * writes the project.
 */

import { join, resolve } from 'node:path';
import { mayBeSameRelation, readTarget, resolveRelations } from '../profile/index.js';
import type { Target } from '../project/index.js';
import { fileStemOf, findYaml, listFolderNames, loadProject, statIfExists } from '../project/index.js';
import { type WarehousesOptions, withoutDigest, withWarehouses } from '../run/index.js';
import { DqError, formatCount, type Problem, ProblemsError, plural, sum } from '../support/index.js';
import type { Relation } from '../warehouse/index.js';
import { type ConnectionOptions, InitConnection, type SecretVariable } from './connection.js';
import { nameModels, type Spec } from './model.js';
import { findTables, profileTables } from './profile-tables.js';
import { proposeChecks } from './propose.js';
import { tryProposals } from './trial.js';
import { writeProject } from './write-project.js';

export interface InitOptions extends ConnectionOptions, Omit<WarehousesOptions, 'allowWrites'> {
  /** Created if it is missing. Defaults to the current folder. */
  readonly projectDir?: string;
  /** The schemas to profile. Defaults to the one that the URL names, or else all. */
  readonly schemas?: readonly string[];
  /** Replaces the current time, to draft from data that has ended. */
  readonly asOf?: Date;
  readonly onProgress?: (text: string) => void;
}

export interface InitOutcome {
  readonly dir: string;
  readonly specs: readonly (Spec & { readonly file: string })[];
  /** Whether `dq.yml` was written, rather than found. */
  readonly isNew: boolean;
  /** How many tables had a spec already. */
  readonly described: number;
  /** The environment variables that a new `dq.yml` reads. */
  readonly variables: readonly SecretVariable[];
  /** What is left out or switched off, and why. */
  readonly warnings: readonly Problem[];
}

/**
 * Writes a project whose active checks have all just passed. In an existing project, it only adds specs for new tables.
 */
export async function init(options: InitOptions): Promise<InitOutcome> {
  const dir = resolve(options.projectDir ?? '.');
  const connection = await InitConnection.configure(options);
  const { config } = connection;
  const existing = await readExistingProject(dir, connection);
  const specDir = resolve(dir, existing?.context.root.paths.specs[0] ?? 'checks');
  const warehouseOptions: WarehousesOptions = {
    signal: options.signal,
    queryTimeoutSeconds: options.queryTimeoutSeconds,
    trace: options.trace,
    log: options.log,
  };
  const progress = (what: string, done: number, total: number, unit: string): void =>
    options.onProgress?.(`${what}: ${formatCount(done)} of ${plural(total, unit)} done`);

  const { profiles, problems, described } = await withWarehouses(
    new Map([[config.name, config]]),
    warehouseOptions,
    async (runtime) => {
      const schemas = options.schemas?.length ? options.schemas : [connection.schema ?? []].flat();
      const listed = await findTables(runtime.warehouse(config.name), schemas);
      const failureTables = existing ? await findFailureTables(dir, connection.env) : [];
      // Tables of stored failures get no spec. `withoutDigest` drops the suffix that keeps two such names apart.
      const found = listed.filter(
        (relation) => !failureTables.some((other) => mayBeSameRelation(withoutDigest(relation), other)),
      );
      const describedRelations = existing
        ? [...(await resolveRelations(existing, existing.warehouse.name, runtime)).values()]
        : [];
      const undescribed = found.filter(
        (relation) => !describedRelations.some((other) => mayBeSameRelation(relation, other)),
      );
      const onDone = (done: number): void => progress('Profiling', done, undescribed.length, 'table');
      onDone(0);
      return {
        ...(await profileTables(undescribed, config, runtime, onDone, options.asOf)),
        described: found.length - undescribed.length,
      };
    },
  );
  if (profiles.size + described === 0)
    throw new ProblemsError([...problems, { code: 'nothing_selected', message: 'No table can be read.' }]);

  const takenNames = [
    ...(existing?.tables.map(({ name }) => name) ?? []),
    ...(statIfExists(specDir)?.isDirectory() ? listFolderNames(specDir).map(fileStemOf) : []),
  ];
  // A spec may omit its schema only if the project's default schema is known to be its table's.
  const namingConfig = existing
    ? { ...config, schema: existing.warehouse.schema === config.schema ? config.schema : undefined }
    : connection.adoptSchemaOf([...profiles.keys()]);
  const proposed = proposeChecks(nameModels(profiles, namingConfig, takenNames), config.dialect, options.asOf);
  let tried = 0;
  const total = sum(proposed.map(({ checks }) => checks.length));
  const onResult = (): void => progress('Trying the checks', Math.min(++tried, total), total, 'check');
  const triedSpecs =
    proposed.length === 0
      ? []
      : await tryProposals(proposed, connection, { ...warehouseOptions, asOf: options.asOf, onResult });
  const specs = triedSpecs.map((spec) => ({ ...spec, file: join(specDir, `${spec.model.name}.yml`) }));

  await writeProject(dir, specs, connection, { withConfig: !existing });
  const variables = existing ? [] : connection.variables;
  return { dir, specs, isNew: !existing, described, variables, warnings: [...problems, ...specs.flatMap(warningsFor)] };
}

/** Reads the project in `dir`, if there is one. Throws if it is a dbt project, or is for another warehouse. */
async function readExistingProject(dir: string, { config, env }: InitConnection): Promise<Target | undefined> {
  const hint = 'dq init changes no file. Name another folder with --project-dir.';
  if (statIfExists(dir)?.isFile())
    throw new DqError('This is a file, not a folder.', { code: 'invalid_option', location: { file: dir }, hint });
  const dbtFile = findYaml(dir, 'dbt_project');
  if (dbtFile) {
    throw new DqError('This is a dbt project, which `dq check` reads as it is.', {
      code: 'invalid_option',
      location: { file: dbtFile },
      hint,
    });
  }
  const file = findYaml(dir, 'dq');
  if (!file) return undefined;
  const target = await readTarget({ projectDir: dir, env }).catch((error: unknown) => {
    if (!(error instanceof ProblemsError)) throw error;
    const refusal: Problem = {
      code: 'invalid_setting',
      message: 'There is a project here already, and it cannot be read.',
      location: { file },
      hint,
    };
    throw new ProblemsError([refusal, ...error.problems]);
  });
  if (target.warehouse.address === config.address) return target;
  throw new DqError(`There is a project here already, for ${target.warehouse.address}.`, {
    code: 'invalid_option',
    location: { file },
    hint,
  });
}

/**
 * The tables in which the project's checks store failing rows. A check's `schema` may put one outside an audit schema.
 */
async function findFailureTables(projectDir: string, env: InitConnection['env']): Promise<Relation[]> {
  const project = await loadProject({ projectDir, env }).catch(() => undefined);
  const relations = (project?.checks ?? []).map((check) => check.failuresRelation?.().catch(() => undefined));
  return (await Promise.all(relations)).flatMap((relation) => relation ?? []);
}

/** A warning for each check that is written commented out, and for a table that may hide rows from this account. */
function warningsFor({ model, checks, file }: InitOutcome['specs'][number]): Problem[] {
  const hidden = `Row-level security may hide rows of ${model.name} from this account. Its checks judge only the rest.`;
  const location = { file };
  const warnings: Problem[] = [];
  for (const { type, column, objection } of checks) {
    if (!objection) continue;
    warnings.push({ code: 'cannot_judge', message: `${type}${column ? ` on ${column}` : ''}. ${objection}`, location });
  }
  if (model.profile.info?.hidesRows) warnings.push({ code: 'permission_denied', message: hidden, location });
  return warnings;
}
