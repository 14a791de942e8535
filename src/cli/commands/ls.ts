/** `dq ls`: lists the project's models, sources, tests and other nodes, in the forms that `dbt ls` prints. */
import { isWantedResourceType, judgeUnmatchedSelectors, lostTestNotices } from '../../api/index.js';
import { type GraphNode, loadProject, type NodeListing } from '../../project/index.js';
import { printable, printableJson } from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import { DqError, isRecord, relativePath } from '../../support/index.js';
import { defineCommand } from '../command.js';
import { withDbtFlags } from '../dbt/dbt-flags.js';
import { formatJsonEvent } from '../dbt/json-log.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { choiceFlag } from '../flag-types.js';
import { dialectFlag, projectFlags, selectionFlags } from '../flags.js';
import { print, printAside } from '../output.js';

/** The fields that `--output json` prints without `--output-keys`. */
const DEFAULT_KEYS = [
  ...['name', 'resource_type', 'package_name', 'original_file_path', 'unique_id'],
  ...['alias', 'source_name', 'config', 'tags', 'depends_on'],
];
/** The kinds that are selected by a method of the same name, rather than by their qualified name. */
const KINDS_WITH_METHOD = ['source', 'exposure', 'metric', 'semantic_model', 'saved_query'];
const listFlag = { type: 'string', array: true, requiresArg: true } as const;

export const lsCommand = defineCommand({
  usage: 'ls',
  summary: 'List models, sources and tests, as `dbt ls` does',
  flags: withDbtFlags({
    output: {
      ...choiceFlag('output', ['selector', 'name', 'path', 'json']),
      describe: 'selector (the default), name, path or json (one object per line)',
    },
    'output-keys': { ...listFlag, describe: 'The fields for --output json, such as name or config.materialized' },
    ...projectFlags,
    dialect: { ...dialectFlag.dialect, describe: 'Read the project for this engine, with no warehouse configured' },
    ...selectionFlags,
    select: { ...selectionFlags.select, alias: 's', describe: "Nodes to include, in dbt's syntax" },
    models: { ...listFlag, alias: ['m', 'model'], group: 'Selection:', describe: 'Like --select, for models only' },
    freshness: { ...selectionFlags.freshness, hidden: true },
  } as const),
  examples: [
    ['dq ls -s orders+ --resource-type model', 'The models downstream of orders'],
    ['dq ls --output json --output-keys name tags', 'Chosen fields, for a script'],
  ],
  async run(given) {
    if (given.models && (given.select || given.resourceType)) {
      const hint = 'Use --select with --resource-type model.';
      throw new DqError('--models cannot be used with --select or --resource-type.', { code: 'invalid_option', hint });
    }
    const args = given.models ? { ...given, select: given.models, resourceType: ['model'] } : given;
    const project = await loadProject(
      projectOptionsFromFlags(args, { paths: undefined, dialect: args.dialect }, 'list'),
    );
    const { dbtFlags } = project;
    const listing = await project.nodes(selectionFromFlags(args));
    const notices = [...lostTestNotices(project), ...project.notices, ...judgeUnmatchedSelectors(listing, dbtFlags)];
    for (const notice of notices) printAside(notice);
    const nodes = listing.nodes.filter(({ node }) => isWantedResourceType(node.kind, dbtFlags));
    if (nodes.length === 0) {
      const message = 'The selection matches no node.';
      const action = dbtFlags.actionFor('NoNodesSelected');
      if (action === 'error') {
        throw new DqError(message, { code: 'nothing_selected', hint: 'warn_error makes this warning an error.' });
      }
      if (action !== 'silence') printAside(message);
    }
    const keys = args.outputKeys?.flatMap((each) => each.split(/\s+/));
    for (const listed of nodes) {
      const line = args.output === 'json' ? await jsonOf(listed, keys) : printable(textOf(listed.node, args.output));
      print(dbtFlags.text('log_format') === 'json' ? formatJsonEvent('PrintEvent', 'info', line) : line);
    }
    return EXIT.passed;
  },
});

function textOf(node: GraphNode, output: string | undefined): string {
  const { kind, name, sourceName, version, fqn } = node;
  if (output === 'path') return relativePath(node.packageDir, node.file);
  const fullName = [sourceName, name].filter(Boolean).join('.');
  if (output === 'name') return version && kind === 'model' ? `${name}.v${version.v}` : fullName;
  if (kind === 'unit_test') return `unit_test:${node.package}.${node.id.split('.').at(-1)}`;
  return KINDS_WITH_METHOD.includes(kind) ? `${kind}:${node.package}.${fullName}` : fqn.join('.');
}

/** A key may be a path, such as `config.materialized`. One that the node lacks is left out. */
async function jsonOf(listed: NodeListing['nodes'][number], keys: readonly string[] = DEFAULT_KEYS): Promise<string> {
  const fields = await listed.fields();
  const valueAt = (key: string): unknown =>
    key.split('.').reduce<unknown>((value, part) => (isRecord(value) ? value[part] : undefined), fields);
  return printableJson(Object.fromEntries(keys.map((key) => [key, valueAt(key)])));
}
