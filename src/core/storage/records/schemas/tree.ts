// `TREE`: its owner writes every entry, at an address of whole segments.
import { limits } from '../../../base/limits.js';
import { isEntrySignedBy, type SchemaRules } from './rules.js';

const isWholeSegments = (address: Uint8Array): boolean =>
  address.length % limits.tree.segmentBytes === 0;

export const treeRules: SchemaRules = {
  hasConflicts: true,
  isOwners: isWholeSegments,
  isAuthenticHead: (suites, record, _schema, head) =>
    isWholeSegments(head.address) && isEntrySignedBy(suites, record.descriptor.owner, record, head),
};
