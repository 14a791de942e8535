import { lstatSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { mayBeSame, readTarget, storedTables } from '../profile/project-tables.js';
import { findYaml, namesIn, statsOf, stemOf } from '../project/config/file-finder.js';
import { loadProject } from '../project/load-project.js';
import type { Target } from '../project/target.js';
import { withoutDigest } from '../run/failures/names.js';
import { type WarehousesOptions, withWarehouses } from '../run/warehouses.js';
import { configSchema, specSchema } from '../schema/index.js';
import { describeFileError, prepareFile } from '../support/atomic-file.js';
import { sum } from '../support/collections.js';
import { DqError, type Problem, ProblemsError } from '../support/errors.js';
import { relativePath } from '../support/paths.js';
import { formatCount, plural } from '../support/wording.js';
import type { Relation } from '../warehouse/relation.js';
import { Connection, type ConnectionOptions, type Variable } from './connection.js';
import { modelsOf, type Spec } from './model.js';
import { propose } from './propose.js';
import { specLines } from './spec-text.js';
import { findTables, survey } from './survey.js';
import { tryOut } from './trial.js';
import { comment } from './yaml-text.js';

export interface InitOptions extends ConnectionOptions, Omit<WarehousesOptions, 'allowWrites'> {
  /** Made if it is missing. Defaults to the current folder. */
  readonly projectDir?: string;
  /** By default the one that the URL names, or else all. */
  readonly schemas?: readonly string[];
  readonly onProgress?: (text: string) => void;
}

export interface InitOutcome {
  readonly dir: string;
  readonly specs: readonly (Spec & { readonly file: string })[];
  /** Whether `dq.yml` was written, rather than found. */
  readonly isNew: boolean;
  /** How many tables had a spec already. */
  readonly described: number;
  /** Those that a new `dq.yml` reads. */
  readonly variables: readonly Variable[];
  /** What is left out or switched off, and why. */
  readonly warnings: readonly Problem[];
}

const SCHEMAS = { spec: '.dq/spec.schema.json', config: '.dq/config.schema.json' };

/** Writes a project whose checks have all just passed. In a project that is there, it adds specs for new tables. */
export async function init(options: InitOptions): Promise<InitOutcome> {
  const dir = resolve(options.projectDir ?? '.');
  const connection = new Connection(options);
  const { config } = connection;
  const existing = await existingProject(dir, connection);
  const specDir = resolve(dir, existing?.context.root.paths.specs[0] ?? 'checks');
  const progress = (what: string, done: number, total: number, unit: string): void =>
    options.onProgress?.(`${what}: ${formatCount(done)} of ${plural(total, unit)} done`);

  const { profiles, problems, described } = await withWarehouses(
    new Map([[config.name, config]]),
    options,
    async (runtime) => {
      const schemas = options.schemas?.length ? options.schemas : [connection.schema ?? []].flat();
      const listed = await findTables(runtime.warehouse(config.name), schemas);
      const failures = existing ? await findFailureTables(dir, connection.env) : [];
      const found = listed.filter((relation) => !failures.some((other) => mayBeSame(withoutDigest(relation), other)));
      const known = existing ? [...(await storedTables(existing, existing.warehouse.name, runtime)).values()] : [];
      const fresh = found.filter((relation) => !known.some((other) => mayBeSame(relation, other)));
      const onDone = (done: number): void => progress('Profiling', done, fresh.length, 'table');
      onDone(0);
      return { ...(await survey(fresh, config, runtime, onDone)), described: found.length - fresh.length };
    },
  );
  if (profiles.size + described === 0) throw new ProblemsError([...problems, { message: 'No table can be read.' }]);

  const taken = [
    ...(existing?.tables.map(({ name }) => name) ?? []),
    ...(statsOf(specDir)?.isDirectory() ? namesIn(specDir).map(stemOf) : []),
  ];
  // A spec may leave its schema unsaid only if the project's default is the URL's.
  const home = !existing || existing.warehouse.schema === config.schema ? config : { ...config, schema: undefined };
  const proposed = propose(modelsOf(profiles, home, taken), config.dialect);
  let tried = 0;
  const total = sum(proposed.map(({ checks }) => checks.length));
  const onResult = (): void => progress('Trying the checks', ++tried, total, 'check');
  const specs = (proposed.length === 0 ? proposed : await tryOut(proposed, connection, { ...options, onResult })).map(
    (spec) => ({
      ...spec,
      file: join(specDir, `${spec.model.name}.yml`),
    }),
  );

  const yaml = (file: string, schema: string, lines: readonly string[]): [string, string] => {
    const modeline = `# yaml-language-server: $schema=${relativePath(dirname(file), join(dir, schema))}`;
    return [file, `${[modeline, ...lines].join('\n')}\n`];
  };
  const json = (path: string, schema: unknown): [string, string] => [join(dir, path), `${JSON.stringify(schema)}\n`];
  const settings = [
    comment('Where the data is. The checks are in checks/, and `dq check` runs them.'),
    ...connection.lines(dir),
  ];
  await writeNew([
    ...[json(SCHEMAS.spec, specSchema()), json(SCHEMAS.config, configSchema())].filter(
      ([file]) => !lstatSync(file, { throwIfNoEntry: false }),
    ),
    ...(existing ? [] : [yaml(join(dir, 'dq.yml'), SCHEMAS.config, settings)]),
    ...specs.map((spec) => yaml(spec.file, SCHEMAS.spec, specLines(spec, config.dialect))),
  ]);
  const variables = existing ? [] : connection.variables;
  return { dir, specs, isNew: !existing, described, variables, warnings: [...problems, ...specs.flatMap(warningsOn)] };
}

/** The project in `dir`, which must be one that specs of this warehouse belong in. */
async function existingProject(dir: string, { config, env }: Connection): Promise<Target | undefined> {
  const hint = 'dq init changes no file. Name another folder with --project-dir.';
  if (statsOf(dir)?.isFile()) throw new DqError('This is a file, not a folder.', { location: { file: dir }, hint });
  const [dbtFile, file] = [findYaml(dir, 'dbt_project'), findYaml(dir, 'dq')];
  if (dbtFile) {
    throw new DqError('This is a dbt project, which `dq check` reads as it is.', { location: { file: dbtFile }, hint });
  }
  if (!file) return undefined;
  const target = await readTarget({ projectDir: dir, env }).catch((error: unknown) => {
    if (!(error instanceof ProblemsError)) throw error;
    const refusal = { message: 'There is a project here already, and it cannot be read.', location: { file }, hint };
    throw new ProblemsError([refusal, ...error.problems]);
  });
  if (target.warehouse.address === config.address) return target;
  throw new DqError(`There is a project here already, for ${target.warehouse.address}.`, { location: { file }, hint });
}

/** Where the project's checks store their failing rows, which their `schema` may put outside an audit schema. */
async function findFailureTables(projectDir: string, env: Connection['env']): Promise<Relation[]> {
  const project = await loadProject({ projectDir, env }).catch(() => undefined);
  const relations = (project?.checks ?? []).map((check) => check.failuresRelation?.().catch(() => undefined));
  return (await Promise.all(relations)).flatMap((relation) => relation ?? []);
}

/** Every place is tried before any file is written, and a file that has appeared meanwhile stays. */
async function writeNew(files: readonly (readonly [path: string, text: string])[]): Promise<void> {
  const refuse = (file: string) => (cause: unknown) => {
    throw new DqError(`Cannot write this file: ${describeFileError(cause)}.`, { location: { file }, cause });
  };
  for (const [file] of files) await prepareFile(file).catch(refuse(file));
  for (const [file, text] of files) await writeFile(file, text, { flag: 'wx' }).catch(refuse(file));
}

function warningsOn({ model, checks, file }: InitOutcome['specs'][number]): Problem[] {
  const hidden = `Row-level security may hide rows of ${model.name} from this account. Its checks judge only the rest.`;
  return [
    ...checks.flatMap(({ type, column, objection }) =>
      objection ? [{ message: `${type}${column ? ` on ${column}` : ''}. ${objection}`, location: { file } }] : [],
    ),
    ...(model.profile.info?.hidesRows ? [{ message: hidden, location: { file } }] : []),
  ];
}
