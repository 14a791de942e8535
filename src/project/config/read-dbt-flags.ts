/**
 * Reads the settings in `dbt-flag-table.ts` with dbt's precedence: the command line, then a variable, then `flags:` in
 * `dbt_project.yml` (or `config:` in `profiles.yml`), then `~/.dbt/user_settings.yml`.
 */

import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { DqError, didYouMean, type Location, readTextFile, suggestOrList } from '../../support/index.js';
import type { SettingsHost } from '../../template/index.js';
import { booleanOf, entriesOf, isNull, type JsonValue, parseYaml, readYamlFile, toJson } from '../../yaml/index.js';
import type { Config, DbtFlags, DbtOptions, ProjectOptions } from '../model/index.js';
import { NO_CONFIG } from '../model/index.js';
import { DBT_FLAG_TABLE, type DbtFlag, type DbtFlagPlace, dbtVariableNames } from './dbt-flag-table.js';
import { statIfExists } from './file-finder.js';
import { type ProjectLocation, parseDbtBoolean, profilesFoldersOf } from './locate.js';
import { parseWarnErrorOptions, unraisedWarningNotices, warningActionOf } from './warn-error.js';

/** A setting's value as it was given, and where. */
interface Given {
  readonly value: JsonValue;
  readonly place: DbtFlagPlace;
  readonly label: string;
  readonly location?: Location;
}

interface Sources {
  readonly options: DbtOptions;
  readonly env: NodeJS.ProcessEnv;
  readonly project: Config;
}

/** Variables that hold the user's own values or describe the job, and are not settings. */
const NOT_A_SETTING = /^DBT_(ENV_|CLOUD_)/;

/** `dbt` holds the settings of `dbt_project.yml`. */
export function readDbtFlags(
  place: ProjectLocation,
  dbt: Config,
  { dbtOptions: options = {}, profilesDir, env = process.env }: ProjectOptions,
): DbtFlags {
  const profilesFile = profilesFoldersOf(place, profilesDir, env)
    .map((dir) => join(dir, 'profiles.yml'))
    .find((file) => statIfExists(file)?.isFile());
  const project = place.dbtFile ? readProjectFlags(dbt, profilesFile, env) : NO_CONFIG;
  const given = new Map<string, Given>();
  const notices: string[] = [];
  for (const flag of DBT_FLAG_TABLE) {
    const found = findGiven(flag, { options, env, project });
    if (!found) continue;
    if (flag.treatment === 'accepted') {
      // Templates may read it. A value that dq does not need is not worth stopping for.
      const value = flag.type === 'boolean' ? booleanOf(String(found.value)) : found.value;
      if (flag.places.includes('option') && value !== undefined) given.set(flag.name, { ...found, value });
      continue;
    }
    const value = parseValue(flag, found);
    // These values reach templates and artifacts, and the hub's URL may hold a password. `dq deps` reads it itself.
    if (flag.name === 'package_hub_url') continue;
    // dq acts on an honoured setting. For any other, a notice says what dq does instead, unless the value asks for just
    // that (`agrees`).
    if (flag.treatment === 'honoured') given.set(flag.name, { ...found, value });
    else if (value !== flag.agrees && !given.has(flag.name))
      notices.push(`${found.label} is ${value}, but ${flag.instead}.`);
  }
  const values: Record<string, JsonValue> = {
    ...Object.fromEntries([...given].map(([name, { value }]) => [name, value])),
    project_dir: place.dir,
    ...(profilesFile && { profiles_dir: dirname(profilesFile) }),
    ...(options.invocation_command !== undefined && { invocation_command: options.invocation_command }),
  };
  const command = typeof options.which === 'string' ? options.which : undefined;
  const { warnings, label } = chooseWarnErrorOptions(given, command);
  if (place.dbtFile) {
    notices.push(
      ...unraisedWarningNotices(warnings, label),
      ...unknownFlagNotices(project),
      ...unknownVariableNotices(env, [place.dbtFile, place.dqFile, profilesFile]),
    );
  }
  return {
    command,
    isDbtProject: place.dbtFile !== undefined,
    values,
    notices,
    boolean: (name) => (typeof values[name] === 'boolean' ? values[name] : undefined),
    text: (name) => (typeof values[name] === 'string' ? values[name] : undefined),
    list: (name) => (Array.isArray(values[name]) ? values[name].map(String) : []),
    isFromProject: (name) => given.get(name)?.place === 'project',
    actionFor: (event) => warningActionOf(warnings, event),
  };
}

/** What templates see of the settings: `flags`, and whether `exceptions.warn()` is an error. */
export function templateSettingsOf(flags: DbtFlags): Pick<SettingsHost, 'flags' | 'warnIsError'> {
  const values = { which: flags.command ?? 'test', ...flags.values };
  return {
    flags: Object.fromEntries(Object.entries(values).map(([name, value]) => [name.toUpperCase(), value])),
    warnIsError: flags.isDbtProject && flags.actionFor('JinjaLogWarning') === 'error',
  };
}

/** The settings that files give: the project's `flags:`, or else `config:` in profiles.yml, over the user's own. */
function readProjectFlags(dbt: Config, profilesFile: string | undefined, env: NodeJS.ProcessEnv): Config {
  const flagsEntry = dbt.get('flags');
  if (flagsEntry && flagsEntry.value.kind !== 'map' && !isNull(flagsEntry.value)) {
    throw new DqError('"flags" must be a mapping.', { code: 'invalid_setting', location: flagsEntry.location });
  }
  const flags = entriesOf(flagsEntry?.value);
  const profilesConfig = readSection(profilesFile, 'config');
  if (flags.size > 0 && profilesConfig.size > 0) {
    throw new DqError('The project has "flags", and profiles.yml has "config". dbt takes only one of them.', {
      code: 'invalid_setting',
      location: flagsEntry?.location,
      hint: 'Move the settings of "config" to "flags".',
    });
  }
  const personal = readSection(join(env.HOME ?? homedir(), '.dbt', 'user_settings.yml'), 'flags');
  return new Map([...personal, ...profilesConfig, ...flags]);
}

/** A file that cannot be read has no settings. If the run needs its profiles, reading those reports it. */
function readSection(file: string | undefined, key: string): Config {
  if (file === undefined || !statIfExists(file)) return NO_CONFIG;
  try {
    return entriesOf(entriesOf(readYamlFile(file, { onRepeatedKey: () => undefined })).get(key)?.value);
  } catch (error) {
    if (error instanceof DqError) return NO_CONFIG;
    throw error;
  }
}

function findGiven({ name, places }: DbtFlag, { options, env, project }: Sources): Given | undefined {
  const option = options[name];
  if (places.includes('option') && option !== undefined && option !== null) {
    return { value: option, place: 'option', label: `--${name.replaceAll('_', '-')}` };
  }
  const variable = places.includes('variable') ? dbtVariableNames(name).find((each) => env[each]) : undefined;
  if (variable) return { value: env[variable] ?? '', place: 'variable', label: variable };
  const entry = places.includes('project') ? project.get(name) : undefined;
  if (!entry || isNull(entry.value)) return undefined;
  return { value: toJson(entry.value), place: 'project', label: `dbt's flag ${name}`, location: entry.location };
}

function parseValue({ name, type, choices }: DbtFlag, { value, label, location }: Given): JsonValue {
  const choose = (text: string): string => {
    if (!choices) return text;
    if (choices.includes(text.toLowerCase())) return text.toLowerCase();
    const message = `"${text}" is not a ${name === 'indirect_selection' ? 'mode of indirect selection' : `value of ${label}`}.`;
    throw new DqError(message, { code: 'invalid_option', location, hint: suggestOrList(text, choices) });
  };
  if (type === 'boolean') return parseDbtBoolean(String(value), label, location);
  if (type === 'text') return choose(String(value));
  if (type === 'list') {
    const items = [value].flat().map(String);
    return choices ? items.flatMap((item) => item.split(/\s+/).filter(Boolean)).map(choose) : items;
  }
  if (typeof value !== 'string') return value;
  const node = parseYaml(value, label);
  return node ? toJson(node) : {};
}

/** `warn_error` is short for `{error: all}`. dbt refuses the two together; dq's own commands let the stricter win. */
function chooseWarnErrorOptions(
  given: ReadonlyMap<string, Given>,
  command: string | undefined,
): { warnings: ReturnType<typeof parseWarnErrorOptions>; label: string } {
  const warnError = given.get('warn_error');
  const { value, label, location } = given.get('warn_error_options') ?? { value: {}, label: '' };
  const warnings = parseWarnErrorOptions(value, label, location);
  if (warnError?.value !== true) return { warnings, label };
  if (command !== undefined && Object.values(warnings).some((names) => names.length > 0)) {
    throw new DqError(`${warnError.label} and ${label} cannot be used together.`, {
      code: 'invalid_option',
      location: location ?? warnError.location,
      hint: 'Keep one of them.',
    });
  }
  return { warnings: { error: 'all', warn: [], silence: [] }, label: warnError.label };
}

function unknownFlagNotices(project: Config): string[] {
  const known = DBT_FLAG_TABLE.filter(({ places }) => places.includes('project')).map(({ name }) => name);
  return [...project.keys()]
    .filter((key) => !known.includes(key))
    .map((key) => `dq does not know the flag "${key}", and ignores it. ${didYouMean(key, known) ?? ''}`.trim());
}

/** Projects name their own variables `DBT_…` too, so those that one of the `settingsFiles` mentions are left out. */
function unknownVariableNotices(env: NodeJS.ProcessEnv, settingsFiles: readonly (string | undefined)[]): string[] {
  const set = Object.keys(env).filter((name) => name.startsWith('DBT_') && env[name] && !NOT_A_SETTING.test(name));
  if (set.length === 0) return [];
  const known = DBT_FLAG_TABLE.flatMap(({ name, places }) =>
    places.includes('variable') ? dbtVariableNames(name) : [],
  );
  const mentioned = settingsFiles.flatMap(findVariableNames);
  const unknown = set.filter((name) => !known.includes(name) && !mentioned.includes(name)).sort();
  if (unknown.length === 0) return [];
  return [`dq knows no dbt setting named ${unknown.join(' or ')}. Only env_var() reads such a variable.`];
}

function findVariableNames(file: string | undefined): string[] {
  try {
    return file === undefined ? [] : (readTextFile(file).match(/\bDBT_\w+/g) ?? []);
  } catch (error) {
    if (error instanceof DqError) return [];
    throw error;
  }
}
