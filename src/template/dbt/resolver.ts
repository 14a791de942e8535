/**
 * Finds the macro that a name means, by dbt's rules: bare names, `package.macro` and `adapter.dispatch`. A macro from a
 * file comes before dq's built-in version of it.
 */

import { didYouMean, unique } from '../../support/index.js';
import type { Scope } from '../jinja/index.js';
import {
  bindCallArguments,
  callValue,
  macroFunction,
  TemplateFunction,
  TemplateObject,
  templateError,
  Undefined,
  type Value,
} from '../jinja/index.js';
import type { BuiltinMacro, Environment } from './environment.js';
import type { Macro } from './macro-index.js';
import { BUILTIN_PACKAGES } from './macros/index.js';

/** A package as templates see it: its attributes are its macros. */
class PackageObject extends TemplateObject {
  readonly typeName = 'package';

  constructor(
    private readonly name: string,
    private readonly resolver: MacroResolver,
  ) {
    super();
  }

  attribute(name: string): Value {
    const found = this.resolver.findInPackage(this.name, name);
    if (found) return found;
    if (name === 'get') {
      return new TemplateFunction(
        name,
        ({ args }) => this.resolver.findInPackage(this.name, String(args[0])) ?? args[1] ?? null,
      );
    }
    // dbt-utils 1.0 moved its cross-database macros to dbt.
    const hasMoved = this.name === 'dbt_utils' && this.resolver.findInPackage('dbt', name);
    const hint = hasMoved ? `Did you mean "dbt.${name}"?` : didYouMean(name, this.resolver.names(this.name));
    return new Undefined(`"${this.name}" has no macro "${name}".`, hint);
  }
}

/** Each context has its own resolver. */
export class MacroResolver {
  constructor(private readonly environment: Environment) {}

  /** Looks for a bare name in the node's package, then in the root project. */
  findBare(name: string): TemplateFunction | undefined {
    const { host, node } = this.environment;
    return this.findInFiles(node.package, name) ?? this.findInFiles(host.projectName, name);
  }

  findPackage(name: string): Value | undefined {
    const { macros, projectName } = this.environment.host;
    const known = macros.hasPackage(name) || BUILTIN_PACKAGES.has(name) || name === projectName;
    return known ? new PackageObject(name, this) : undefined;
  }

  findInPackage(packageName: string, name: string): TemplateFunction | undefined {
    return this.findInFiles(packageName, name) ?? this.findBuiltin(packageName, name);
  }

  names(packageName: string): string[] {
    const written = this.environment.host.macros.list(packageName).map(({ name }) => name);
    return [...written, ...(BUILTIN_PACKAGES.get(packageName)?.keys() ?? [])];
  }

  /** `adapter.dispatch`: finds `<adapter>__name` or `default__name`, in the namespace's search order. */
  dispatch(name: string, namespace?: string): TemplateFunction {
    const { host, node } = this.environment;
    const candidates = this.dispatchPrefixes().map((prefix) => `${prefix}__${name}`);
    const known = namespace !== undefined && this.findPackage(namespace) !== undefined;
    const order = host.dispatch?.get(namespace ?? '') ?? (known ? [host.projectName, namespace] : undefined);
    // Without an order, each candidate is looked up as a bare name would be.
    const searches = order
      ? order.flatMap((packageName) => candidates.map((candidate) => [packageName, candidate] as const))
      : candidates.flatMap((candidate) =>
          [node.package, host.projectName, 'dbt'].map((each) => [each, candidate] as const),
        );
    for (const [packageName, candidate] of searches) {
      // dq's built-in macro counts as the package's `default__name`. An installed package's own comes first, unless the
      // built-in is marked `replacesInstalledDefault`.
      const builtin = candidate === `default__${name}` ? this.findBuiltin(packageName, candidate) : undefined;
      if (builtin && BUILTIN_PACKAGES.get(packageName)?.get(name)?.replacesInstalledDefault) return builtin;
      const found = this.findInFiles(packageName, candidate) ?? builtin;
      if (found) return found;
    }
    throw templateError(`adapter.dispatch found no macro for "${name}".`, {
      hint: `It looked for ${candidates.join(' and ')} in ${unique(searches.map(([packageName]) => packageName)).join(', ')}.`,
    });
  }

  private dispatchPrefixes(): string[] {
    const { target, dialect } = this.environment.host;
    return unique([String(target?.type ?? dialect.name), dialect.name, dialect.parentAdapter ?? 'default', 'default']);
  }

  private findInFiles(packageName: string, name: string): TemplateFunction | undefined {
    const macro = this.environment.host.macros.find(packageName, name);
    return macro && this.bind(macro);
  }

  /** Makes a macro callable in this context. It can call the other macros of its package by their bare names. */
  bind(macro: Macro): TemplateFunction {
    const { scope, recording } = this.environment;
    const siblings: Scope = {
      lookup: (name) => {
        const value = scope.lookup(name);
        return value === undefined ? this.findInFiles(macro.packageName, name) : value;
      },
      names: () => scope.names?.() ?? [],
    };
    return new TemplateFunction(macro.name, (call) => {
      recording.macros.add(macro);
      return macroFunction(macro.definition(), siblings).invoke(call);
    });
  }

  /**
   * A built-in macro. Calling `name` dispatches, so that a project's override applies. `default__name` and
   * `<adapter>__name` run dq's version directly.
   */
  private findBuiltin(packageName: string, name: string): TemplateFunction | undefined {
    const [, prefix, bare = name] = /^([a-z\d]+)__(.+)$/.exec(name) ?? [];
    const macro: BuiltinMacro | undefined = BUILTIN_PACKAGES.get(packageName)?.get(bare);
    if (!macro || (prefix && !this.dispatchPrefixes().includes(prefix))) return undefined;
    return new TemplateFunction(name, (call) => {
      if (prefix || call.kwargs.has('caller')) return macro.invoke(this.environment, call, bare);
      const dispatched = this.dispatch(bare, packageName);
      const args = bindCallArguments(`${bare}()`, macro.signature, call);
      return callValue(dispatched, call, Object.values(args));
    });
  }
}
