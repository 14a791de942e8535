/** Reads the entries of `unit_tests:` into checks: one for each tested version of the model, in each of its warehouses. */
import { hash } from 'node:crypto';
import { DqError, didYouMean, formatNotice, Problems, problemsOf, unique } from '../../support/index.js';
import { settingsScope } from '../../template/index.js';
import { entriesOf, Fields, type JsonValue, toJson, type YamlNode } from '../../yaml/index.js';
import type { UnresolvedTest } from '../checks/index.js';
import {
  assembleCheck,
  hiddenColumnsOf,
  isEnabled,
  readCheckSettings,
  resolveSettings,
  type TestNode,
} from '../checks/index.js';
import { renderConfig, targetVariableOf } from '../config/index.js';
import type { TableNode } from '../graph/index.js';
import type { Fixture, Package, ResolvedCheck, Runtime } from '../model/index.js';
import { type Config, configFromJson, mergeConfigs, NO_CONFIG, omit, pick, textIn } from '../model/index.js';
import type { Target } from '../render/index.js';
import { expandDocCalls } from '../render/index.js';
import type { SpecFile } from '../specs/index.js';
import { invalidFixture } from './fixtures.js';
import { pickStoredTablesRead } from './hidden-tables.js';
import { renderUnitTest } from './render.js';
import { readUnitTestSpec, type UnitTestSpec } from './spec.js';

/** Settings of data tests. As in dbt they do not apply, so any difference fails a unit test. */
const DATA_TEST_SETTINGS = ['severity', 'error_if', 'warn_if', 'where', 'limit', 'fail_calc', 'store_failures_as'];
const DEFAULTS = configFromJson({ enabled: true }, { file: '' });
const NOT_STORED = configFromJson({ store_failures: false }, { file: '' });

/** An entry of `unit_tests:`, with its templates rendered. */
interface Entry {
  readonly node: YamlNode;
  readonly from: SpecFile;
  readonly name: string;
  readonly modelName: string;
  readonly id: string;
  readonly fqn: readonly string[];
  readonly config: Config;
  /** Its mistakes so far. They make its checks errors, and stop no other check. */
  readonly problems: Problems;
}

export async function readUnitTests(target: Target): Promise<TestNode[]> {
  const nodes: TestNode[] = [];
  const ids = new Set<string>();
  for (const { unitTests, from } of target.specs) {
    if (!target.context.inventory.isIncluded(from.file)) continue;
    for (const written of unitTests) {
      const entry = await renderEntry(written, from, target);
      const { id, name, config, problems } = entry;
      if (!isEnabled(config, written.location, problems)) continue;
      if (ids.has(id)) problems.add(`Another unit test of this model is named "${name}".`, written.location);
      ids.add(id);
      const models = resultOrError(() => findTestedModels(entry, target));
      if (models instanceof DqError) nodes.push(...(await createChecks(entry, undefined, models, target)));
      else {
        for (const model of models) {
          const spec = resultOrError(() => {
            problems.throwIfAny();
            return readUnitTestSpec(entry.node, model, from.owner, target);
          });
          nodes.push(...(await createChecks(entry, model, spec, target)));
        }
      }
    }
  }
  return nodes;
}

/** Returns a `DqError` instead of throwing it. */
function resultOrError<Result>(read: () => Result): Result | DqError {
  try {
    return read();
  } catch (error) {
    if (error instanceof DqError) return error;
    throw error;
  }
}

async function renderEntry(written: YamlNode, from: SpecFile, target: Target): Promise<Entry> {
  const { owner, folders } = from;
  const problems = new Problems();
  const host = { ...target.context.host, target: targetVariableOf(target.warehouse) };
  const scope = settingsScope(host, { package: owner.name });
  // The description is not rendered here, since its `doc()` calls are expanded when the check is made. It is omitted
  // only at the top level, because a fixture row may have a column named "description".
  const rendered = await renderConfig(omit(entriesOf(written), ['description']), { scope, problems });
  const entries = new Map([...entriesOf(written), ...rendered]);
  const name = textIn(entries, 'name') ?? `unit_test_at_line_${written.location.line}`;
  const modelName = textIn(entries, 'model') ?? '';
  const fqn = [owner.name, ...folders, modelName, name];
  const ownConfig = target.folders.apply('unit_test', owner, fqn, [entriesOf(entries.get('config')?.value)]);
  const config = mergeConfigs(omit(mergeConfigs(DEFAULTS, ownConfig), DATA_TEST_SETTINGS), NOT_STORED);
  const configProblems = new Problems();
  readCheckSettings(config, written.location, target.context.strict, configProblems);
  for (const { message, location, hint, code } of configProblems.list()) problems.add(message, location, hint, code);
  return {
    node: written.kind === 'map' ? { ...written, entries } : written,
    from,
    name,
    modelName,
    id: `unit_test.${owner.nameInIds}.${modelName}.${name}`,
    fqn,
    // An invalid setting would fail the whole load in `assembleCheck`, so the settings are dropped. `problems` has it.
    config: configProblems.size > 0 ? pick(config, ['enabled', 'store_failures']) : config,
    problems,
  };
}

/** The versions of the model that the test is for. As in dbt, a disabled model's tests are left out. */
function findTestedModels({ node, from, modelName }: Entry, target: Target): TableNode[] {
  const problems = new Problems();
  const fields = new Fields(node, 'a unit test', problems);
  fields.requiredText('model');
  const versions = fields.fields('versions');
  const include = versions?.texts('include') ?? [];
  const exclude = versions?.texts('exclude') ?? [];
  versions?.rejectUnknown();
  const named = listModels(from.owner, target).filter(({ name }) => name === modelName);
  if (named.length > 0 && !named.some(({ enabled }) => enabled)) return [];
  problems.throwIfAny();
  if (named.length === 0) {
    const names = listModels(from.owner, target).map(({ name }) => name);
    throw new DqError(`There is no model named "${modelName}".`, {
      code: 'unknown_table',
      location: fields.locationOf('model'),
      hint: didYouMean(modelName, names),
    });
  }
  const location = fields.locationOf('versions');
  if (include.length > 0 && exclude.length > 0)
    throw invalidFixture('"versions" has both "include" and "exclude".', location, 'Keep one of them.');
  if (include.length + exclude.length > 0 && !named.some(({ version }) => version))
    throw invalidFixture(`${modelName} has no versions.`, location, 'Remove "versions".');
  const chosen = named.filter(
    ({ version }) => !version || (include.length > 0 ? include.includes(version.v) : !exclude.includes(version.v)),
  );
  if (chosen.length === 0) throw invalidFixture(`"versions" matches no version of ${modelName}.`, location);
  return chosen.filter(({ enabled }) => enabled);
}

function listModels(owner: Package, target: Target): TableNode[] {
  return target.tables.filter((table) => table.kind === 'model' && table.package === owner.name);
}

/** One check for each warehouse of the model. If `spec` is an error, the checks are still made, and fail with it. */
async function createChecks(
  entry: Entry,
  model: TableNode | undefined,
  spec: UnitTestSpec | DqError,
  target: Target,
): Promise<TestNode[]> {
  const { owner, file } = entry.from;
  const { config, fqn } = entry;
  const { location } = entry.node;
  const { notices, root, host } = target.context;
  const suffix = model?.version ? `_v${model.version.v}` : '';
  // A malformed test is an error only if it is selected, and it may lack the model or the tags that would select it. So
  // its first problem is also a notice, which every run prints.
  for (const problem of spec instanceof DqError ? problemsOf(spec).slice(0, 1) : []) {
    const message = `The unit test ${entry.name} cannot run. ${problem.message}`;
    notices.push(formatNotice({ message, location: problem.location ?? location }, root.dir));
  }
  const fixtures = spec instanceof DqError ? [] : [...spec.given.values(), spec.expected];
  const warehouseNames = model ? target.warehouseNamesOf(model) : [target.warehouse.name];
  const nodes: TestNode[] = [];
  for (const warehouse of warehouseNames) {
    const resolver = await target.resolverFor(warehouse);
    const resolve = async (runtime: Runtime): Promise<ResolvedCheck> => {
      if (spec instanceof DqError) throw spec;
      if (!model) throw new Error('A unit test was read without its model.');
      const body = await renderUnitTest({
        name: unresolved.node.name,
        spec,
        model,
        target,
        resolver,
        runtime,
        location,
      });
      const settings = resolveSettings(unresolved, config).config;
      const hiddenByTable = pickStoredTablesRead(settings.hiddenByTable?.(), body, resolver.warehouse.dialect);
      // A fixture is in the repository, so the hidden columns of the tables that it replaces do not apply.
      return {
        body,
        config: { ...settings, hiddenColumns: hiddenColumnsOf([config]), hiddenByTable: () => hiddenByTable },
      };
    };
    const unresolved: UnresolvedTest = {
      target,
      resolver,
      owner,
      location,
      warehouseNames,
      resolve,
      parents: model ? [model] : [],
      node: {
        id: entry.id + suffix,
        kind: 'unit_test',
        name: entry.name + suffix,
        fqn,
        package: owner.name,
        packageDir: owner.dir,
        file,
        config,
      },
      about: {
        type: 'unit_test',
        table: model?.label,
        description: expandDocCalls(textIn(entriesOf(entry.node), 'description'), host.doc),
      },
      written: () => ({ config: NO_CONFIG, arguments: configFromJson(digestParts(spec), location) }),
      checkCode: {
        owner,
        sql: { text: fixtures.map((fixture) => (fixture.kind === 'sql' ? fixture.sql : '')).join('\n'), location },
        configs: [config],
        files: unique(fixtures.map((fixture) => fixture.location.file)),
      },
    };
    // As in dbt, the test's own name selects all of its versions.
    nodes.push({ ...(await assembleCheck(unresolved)), kind: 'unit_test', name: entry.name });
  }
  return nodes;
}

/** A digest of each part that decides the verdict. The model's SQL is what is tested, and so is not one of them. */
function digestParts(spec: UnitTestSpec | DqError): Record<string, JsonValue> {
  if (spec instanceof DqError) return {};
  const digest = (value: JsonValue): string => hash('sha256', JSON.stringify(value)).slice(0, 16);
  const contentOf = (fixture: Fixture): JsonValue =>
    fixture.kind === 'sql'
      ? fixture.sql.replaceAll('\r\n', '\n')
      : fixture.rows.map((row) => [...row].map(([name, value]) => [name, toJson(value)]));
  const { macros, vars, envVars } = spec.overrides;
  return {
    given: digest([...spec.given].map(([{ label }, fixture]) => [label, contentOf(fixture)])),
    expect: digest(contentOf(spec.expected)),
    overrides: digest([macros, vars, envVars].map((each) => [...each].map(([key, { value }]) => [key, toJson(value)]))),
  };
}
