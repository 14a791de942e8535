/** Compares a package's `require-dbt-version` with the release of dbt that dq follows. */
import { DBT_VERSION } from '../../template/index.js';
import { type DbtFlags, type Package, textsIn } from '../model/index.js';
import { isWithinBound, parseVersionBound } from './packages/versions.js';

/** Each of `required` is a bound, or several with commas between them. */
export function allowsDbtVersion(required: readonly string[]): boolean {
  const own = parseVersionBound(DBT_VERSION);
  const bounds = required.flatMap((text) => text.split(',')).flatMap((text) => parseVersionBound(text) ?? []);
  return bounds.every((bound) => own && isWithinBound(own, bound));
}

/** This is no error, since the tables may well have been built by a release of dbt that the package allows. */
export function listDbtVersionNotices(owners: readonly Package[], flags: DbtFlags): string[] {
  if (flags.boolean('version_check') === false) return [];
  return owners.flatMap(({ name, dbt }) => {
    const required = textsIn(dbt, 'require-dbt-version');
    if (allowsDbtVersion(required)) return [];
    return `The require-dbt-version of ${name} (${required.join(', ')}) excludes dbt ${DBT_VERSION}, which dq follows. dq carries on.`;
  });
}
