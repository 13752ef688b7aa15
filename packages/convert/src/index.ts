export type { JsonObject, Message } from "@bufbuild/protobuf";
export { chosen, encodeList } from "./accessors.js";
export { type DefaultChange, type DefaultOutcome, updateDefaults } from "./defaults/update.js";
export {
  type ChildTable,
  childTable,
  defineMapping,
  type Mapping,
  type MappingDefinition,
  type StoreKey,
  type ToRow,
} from "./define-mapping.js";
export { frozenTypes, type MessageType } from "./frozen-types.js";
export type { MessageMapping } from "./mapping.js";
export { createStore, type ReadOptions, type Store, type StoreHost } from "./store.js";
export { decodeMessage, encodeMessage } from "./wire/codec.js";
export { decodeText } from "./wire/text.js";
export { viewMessage } from "./wire/view.js";
