/**
 * Finds the project and reads its settings: `dq.yml`, `dbt_project.yml`, profiles, packages and the manifest. Options
 * and the environment go in; `Package`s and warehouse configs come out. No problem that it reports quotes a secret, and
 * a warehouse is validated only when it is used. Read `locate.ts`, then `package.ts`.
 */
export {};
