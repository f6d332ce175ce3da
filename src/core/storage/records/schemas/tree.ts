// `TREE`: its owner writes every entry, at an address of whole segments.
import { limits } from '../../../base/limits.js';
import { isEntrySignedBy, type SchemaRules } from './rules.js';

export const treeRules: SchemaRules = {
  hasConflicts: true,
  isAuthenticHead: (suites, record, _schema, head) =>
    head.address.length % limits.tree.segmentBytes === 0 &&
    isEntrySignedBy(suites, record.descriptor.owner, record, head),
};
