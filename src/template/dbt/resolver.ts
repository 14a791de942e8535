import { unique } from '../../support/collections.js';
import { DqError } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { macroFunction } from '../jinja/execute.js';
import { bindArguments, callValue } from '../jinja/native.js';
import type { Scope } from '../jinja/scope.js';
import { TemplateFunction, TemplateObject, Undefined, type Value } from '../jinja/values.js';
import type { BuiltinMacro, Environment } from './environment.js';
import type { Macro } from './macro-index.js';
import { BUILTIN_PACKAGES } from './macros/index.js';

/** `package.macro`. */
class PackageObject extends TemplateObject {
  readonly typeName = 'package';

  constructor(
    private readonly name: string,
    private readonly resolver: MacroResolver,
  ) {
    super();
  }

  attribute(name: string): Value {
    const found = this.resolver.inPackage(this.name, name);
    if (found) return found;
    if (name === 'get') {
      return new TemplateFunction(
        name,
        ({ args }) => this.resolver.inPackage(this.name, String(args[0])) ?? args[1] ?? null,
      );
    }
    // dbt-utils 1.0 handed its cross-database macros to dbt.
    const hasMoved = this.name === 'dbt_utils' && this.resolver.inPackage('dbt', name);
    const hint = hasMoved ? `Did you mean "dbt.${name}"?` : didYouMean(name, this.resolver.names(this.name));
    return new Undefined(`"${this.name}" has no macro "${name}".`, hint);
  }
}

/** Finds macros by dbt's rules, for one context. */
export class MacroResolver {
  constructor(private readonly environment: Environment) {}

  /** A bare name: in the node's package, then in the root project. */
  own(name: string): TemplateFunction | undefined {
    const { host, node } = this.environment;
    return this.written(node.package, name) ?? this.written(host.projectName, name);
  }

  package(name: string): Value | undefined {
    const { macros, projectName } = this.environment.host;
    const known = macros.hasPackage(name) || BUILTIN_PACKAGES.has(name) || name === projectName;
    return known ? new PackageObject(name, this) : undefined;
  }

  /** An installed package's own macro comes before dq's version of it. */
  inPackage(packageName: string, name: string): TemplateFunction | undefined {
    return this.written(packageName, name) ?? this.builtin(packageName, name);
  }

  names(packageName: string): string[] {
    const written = this.environment.host.macros.list(packageName).map(({ name }) => name);
    return [...written, ...(BUILTIN_PACKAGES.get(packageName)?.keys() ?? [])];
  }

  dispatch(name: string, namespace?: string): TemplateFunction {
    const { host, node } = this.environment;
    const candidates = this.prefixes().map((prefix) => `${prefix}__${name}`);
    const known = namespace !== undefined && this.package(namespace) !== undefined;
    const order = host.dispatch?.get(namespace ?? '') ?? (known ? [host.projectName, namespace] : undefined);
    // Without an order, each candidate is looked up as a bare name would be.
    const searches = order
      ? order.flatMap((packageName) => candidates.map((candidate) => [packageName, candidate] as const))
      : candidates.flatMap((candidate) =>
          [node.package, host.projectName, 'dbt'].map((each) => [each, candidate] as const),
        );
    for (const [packageName, candidate] of searches) {
      const builtin = candidate === `default__${name}` ? this.builtin(packageName, candidate) : undefined;
      if (builtin && BUILTIN_PACKAGES.get(packageName)?.get(name)?.replacesInstalledDefault) return builtin;
      const found = this.written(packageName, candidate) ?? builtin;
      if (found) return found;
    }
    throw new DqError(`adapter.dispatch found no macro for "${name}".`, {
      hint: `It looked for ${candidates.join(' and ')} in ${unique(searches.map(([packageName]) => packageName)).join(', ')}.`,
    });
  }

  private prefixes(): string[] {
    const { target, dialect } = this.environment.host;
    return unique([String(target?.type ?? dialect.name), dialect.name, 'default']);
  }

  private written(packageName: string, name: string): TemplateFunction | undefined {
    const macro = this.environment.host.macros.find(packageName, name);
    return macro && this.bound(macro);
  }

  bound(macro: Macro): TemplateFunction {
    const { scope, recording } = this.environment;
    const siblings: Scope = {
      lookup: (name) => {
        const value = scope.lookup(name);
        return value === undefined ? this.written(macro.packageName, name) : value;
      },
      names: () => scope.names?.() ?? [],
    };
    return new TemplateFunction(macro.name, (call) => {
      recording.macros.add(macro);
      return macroFunction(macro.definition(), siblings).invoke(call);
    });
  }

  /** `name` dispatches; `default__name` and the adapter's form are dq's own version. */
  private builtin(packageName: string, name: string): TemplateFunction | undefined {
    const [, prefix, bare = name] = /^([a-z\d]+)__(.+)$/.exec(name) ?? [];
    const macro: BuiltinMacro | undefined = BUILTIN_PACKAGES.get(packageName)?.get(bare);
    if (!macro || (prefix && !this.prefixes().includes(prefix))) return undefined;
    return new TemplateFunction(name, (call) => {
      if (prefix || call.kwargs.has('caller')) return macro.invoke(this.environment, call, bare);
      return callValue(
        this.dispatch(bare, packageName),
        call,
        Object.values(bindArguments(`${bare}()`, macro.signature, call)),
      );
    });
  }
}
