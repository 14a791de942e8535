/** Compares an exposure with its node in an earlier manifest. */

import type { GraphNode } from '../../model/index.js';
import { textIn } from '../../model/index.js';
import { dependenciesOf, type ManifestNode } from './artifacts.js';
import { type Changes, combineChanges, modifiedUnless } from './change.js';
import { compareSettings, layerSettings, specSettings } from './compare-config.js';
import { type CompareContext, packagesOf } from './compare-context.js';
import { compareDescription } from './compare-table.js';
import { isSameJson, manifestRecordOf, withoutBlanks } from './json.js';
import { configOfEntry, findNamedEntry } from './spec-entries.js';

const COMPARED_FIELDS = ['type', 'owner', 'maturity', 'url', 'label'];

export function compareExposure(exposure: GraphNode, earlier: ManifestNode, context: CompareContext): Changes {
  const entry = findNamedEntry(context.specFiles.get(exposure.file), 'exposures', exposure.name);
  const fields = manifestRecordOf(entry.rendered);
  const own = specSettings(configOfEntry(entry));
  const settings = layerSettings(exposure, ['exposures'], packagesOf(context, exposure.package), [own]);
  // dq's graph has no metrics.
  const parentsBefore = dependenciesOf(earlier, 'nodes').filter((id) => !id.startsWith('metric.'));
  const isSame =
    isSameJson([...exposure.fqn], earlier.fqn) &&
    isSameJson([...new Set(exposure.parents.map(({ id }) => id))].sort(), [...new Set(parentsBefore)].sort()) &&
    COMPARED_FIELDS.every((field) => isSameJson(withoutBlanks(fields[field]), withoutBlanks(earlier[field])));
  return {
    configs: compareSettings(settings, earlier, () => true),
    other: combineChanges([
      modifiedUnless(isSame),
      compareDescription(textIn(entry.written, 'description'), earlier.description, context),
    ]),
  };
}
