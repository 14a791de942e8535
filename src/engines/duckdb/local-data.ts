/** Lists the files on disk that a DuckDB warehouse reads, so that dq can count them among a project's inputs. */
import { isRemote } from '../../data-files/index.js';
import type { LocalData } from '../../warehouse/index.js';
import { type DuckdbSettings, IN_MEMORY } from './settings.js';

export function describeLocalData({
  main,
  attached,
  files,
  allowedPaths,
  allowedDirectories,
}: DuckdbSettings): LocalData {
  const databases = [main, ...attached].map(({ path }) => path).filter((path) => path !== IN_MEMORY);
  return {
    databases,
    listFileTablePaths: () => files.all.flatMap(({ source }) => source.paths).filter((path) => !isRemote(path)),
    listPaths(fileTable) {
      if (!fileTable) {
        // A view in a database can read whichever files the run may open.
        const readable = [...files.all.flatMap(({ source }) => source.paths), ...allowedPaths, ...allowedDirectories];
        return databases.length > 0 ? [...databases, ...readable.filter((path) => !isRemote(path))] : undefined;
      }
      const { paths = [], call } = files.named(fileTable.name)?.source ?? {};
      // A table function call that holds a query may read files that its paths do not show.
      const isQuery = call?.fragments.some((sql) => /\b(from|join)\b/i.test(sql));
      return paths.length === 0 || isQuery || paths.some(isRemote) ? undefined : paths;
    },
  };
}
