/** Renders templates that belong to no table or check: `--inline` text, `dq run-operation` macros and hooks. */

import type { Location } from '../../support/index.js';
import type { ContextOptions, DbtContext } from '../../template/index.js';
import { parseTemplate } from '../../template/index.js';
import { configToDict, parseFlagMapping } from '../config/index.js';
import { scanReferences } from '../graph/index.js';
import type { Code, Operation, Package, Runtime } from '../model/index.js';
import { NO_CONFIG } from '../model/index.js';
import type { TemplateNode } from './node-fields.js';
import type { RelationResolver, ResolverContext } from './relation-resolver.js';

/** What an operation needs from a `Target`. */
type OperationTarget = Pick<ResolverContext, 'context'> & { readonly defaultResolver: RelationResolver };

/** Renders `--inline` text against the target's own warehouse. */
export async function renderInline(target: OperationTarget, text: string, runtime: Runtime): Promise<string> {
  const location = { file: '--inline' };
  const context = createOperationContext(
    'inline_query',
    target.context.root,
    location,
    target.defaultResolver,
    runtime,
    {},
  );
  return context.withCtes(await context.render(parseTemplate(text, location)));
}

/** Calls the macro once for each target. */
export async function runOperation(
  targets: readonly OperationTarget[],
  operation: Operation,
  runtime: Runtime,
): Promise<void> {
  const { name, args, allowWrites } = operation;
  const location = { file: 'run-operation' };
  for (const target of targets) {
    const context = createOperationContext(name, target.context.root, location, target.defaultResolver, runtime, {
      allowWrites,
    });
    await context.call(name, Object.fromEntries(configToDict(parseFlagMapping(args, '--args'))), location);
  }
}

/** The node of a hook, with the name that dbt gives it. */
export function hookNodeOf(code: Code, hook: NonNullable<TemplateNode['hook']>, owner: Package): TemplateNode {
  const node = operationNodeOf(`${owner.name}-${hook.event}-${hook.index}`, owner, code.location);
  return { ...node, fqn: [owner.name, 'hooks', node.name], code, hook, references: scanReferences(code) };
}

function operationNodeOf(name: string, owner: Package, { file }: Location): TemplateNode {
  return {
    id: `operation.${owner.name}.${name}`,
    kind: 'operation',
    name,
    package: owner.name,
    packageDir: owner.dir,
    file,
    fqn: [owner.name, name],
    config: NO_CONFIG,
  };
}

/** A template context whose `model` is a dbt `operation` node of this name. */
function createOperationContext(
  name: string,
  owner: Package,
  location: Location,
  resolver: RelationResolver,
  runtime: Runtime,
  options: Pick<ContextOptions, 'allowWrites'>,
): DbtContext {
  const node = operationNodeOf(name, owner, location);
  return resolver.runContext({ node, owner, warehouseNames: [resolver.warehouse.name] }, runtime, options);
}
