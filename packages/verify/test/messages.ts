import { create, toBinary } from "@bufbuild/protobuf";
import { FieldDescriptorProto_Type, FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";

/** A file with the message `shop.Note`. A field is written `[repeated|oneof] type name = number`. */
export function noteFile(fields, { tag = ["string label = 1"], colours = ["RED", "GREEN"] } = {}) {
  const fieldOf = (text) => {
    const [, label, type, name, number] = /^(repeated |oneof )?(\w+) (\w+) = (\d+)$/.exec(text);
    const kind = { Tag: "MESSAGE", Colour: "ENUM" }[type];
    return {
      name,
      number: Number(number),
      label: label === "repeated " ? 3 : 1,
      type: FieldDescriptorProto_Type[kind ?? type.toUpperCase()],
      ...(kind && { typeName: `.shop.${type}` }),
      ...(label === "oneof " && { oneofIndex: 0 }),
    };
  };
  const oneofDecl = fields.some((text) => text.startsWith("oneof ")) ? [{ name: "choice" }] : [];
  const file = create(FileDescriptorProtoSchema, {
    name: "shop.proto",
    package: "shop",
    syntax: "proto3",
    messageType: [
      { name: "Note", field: fields.map(fieldOf), oneofDecl },
      { name: "Tag", field: tag.map(fieldOf) },
    ],
    enumType: [{ name: "Colour", value: colours.map((name, number) => ({ name, number })) }],
  });
  return Buffer.from(toBinary(FileDescriptorProtoSchema, file)).toString("base64");
}

/** A step that freezes `file` for the table `notes`. `body` holds its other properties. */
export const noteStep = (file, body = "", columns = []) => ({
  "migration.ts": `
    import { fileDesc, messageDesc } from "@bufbuild/protobuf/codegenv2";
    import { promote, transformMessages } from "@migrator/backfill";
    import { decodeMessage, defineMapping } from "@migrator/convert";
    import { bytea } from "@migrator/schema";
    import { pgTable, varchar } from "drizzle-orm/pg-core";

    const message = messageDesc(fileDesc(${JSON.stringify(file)}), 0);
    const table = pgTable("notes", {
      id: varchar("id").primaryKey(),
      ${columns.map((name) => `${name}: varchar("${name}"),`).join("")}
      serialized: bytea("serialized"),
    });
    const notes = defineMapping({
      message,
      table,
      toRow: { ${["id", ...columns].map((name) => `${name}: (note) => note.${name}`)} },
      fromRow: ({ serialized }) => decodeMessage(message, serialized),
    });
    export default { messages: [notes], up: ({ schema }) => schema.apply({ table }), ${body} };`,
});

export const NOTE = ["string id = 1", "string title = 2", "int32 stars = 3", "Tag tag = 4", "Colour colour = 5"];
export const NOTES = noteStep(noteFile(NOTE));

/** `NOTE` with one field replaced. */
export const noteWith = (at, field) => noteFile(NOTE.with(at, field));
