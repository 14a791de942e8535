/** Picks each layer's own options out of the flat options of a library function, so that no layer sees another's. */
import type { ProjectOptions, Selection } from '../project/index.js';
import type { AllFields, PlanSettings, WarehousesOptions } from '../run/index.js';

export function pickProjectOptions(options: ProjectOptions): AllFields<ProjectOptions> {
  return {
    projectDir: options.projectDir,
    profilesDir: options.profilesDir,
    profile: options.profile,
    paths: options.paths,
    targets: options.targets,
    schema: options.schema,
    url: options.url,
    files: options.files,
    vars: options.vars,
    threads: options.threads,
    strict: options.strict,
    manifest: options.manifest,
    state: options.state,
    defer: options.defer,
    deferState: options.deferState,
    favorState: options.favorState,
    targetPath: options.targetPath,
    dialect: options.dialect,
    lostTests: options.lostTests,
    dbtOptions: options.dbtOptions,
    env: options.env,
  };
}

export function pickSelection(options: Selection): AllFields<Selection> {
  return {
    select: options.select,
    exclude: options.exclude,
    selector: options.selector,
    indirectSelection: options.indirectSelection,
    freshness: options.freshness,
  };
}

export function pickPlanSettings(options: PlanSettings): AllFields<PlanSettings> {
  return {
    optimize: options.optimize,
    proofs: options.proofs,
    largeTableRows: options.largeTableRows,
    samples: options.samples,
  };
}

export function pickWarehousesOptions(options: WarehousesOptions): AllFields<WarehousesOptions> {
  return {
    signal: options.signal,
    queryTimeoutSeconds: options.queryTimeoutSeconds,
    allowWrites: options.allowWrites,
    log: options.log,
    trace: options.trace,
  };
}
