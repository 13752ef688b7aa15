import { describe, expect, test } from "vitest";
import { tableName } from "../src/generate/names.js";
import { catalogFrom, generateFrom } from "./support.js";

const KEY = 'string id = 1; // @gotags: sql:"pk"';

test.each(
  Object.entries({
    Policy: "policies",
    ClusterHealthStatus: "cluster_health_statuses",
    ImageCVEEdge: "image_cve_edges",
    NodeCVE: "node_cves",
    K8sRole: "k8s_roles",
    APIURLKey: "api_url_keys",
    TokenMetadata: "token_metadata",
    TestG2GrandChild1: "test_g2_grand_child1",
    ComplianceOperatorProfileV2: "compliance_operator_profile_v2",
    ProcessListeningOnPortStorage: "process_listening_on_port_storages",
    Hash: "hashes",
    Address: "addresses",
    SearchIndex: "search_indices",
    Analysis: "analyses",
    Shelf: "shelves",
    Person: "people",
    Series: "series",
    nested: "nesteds",
    approvers_v2: "approvers_v2",
    live_instances: "live_instances",
  }),
)("%s is stored in %s", (name, table) => {
  expect(tableName(name)).toBe(table);
});

describe("the DDL", () => {
  test("promotes by key, uniqueness, reference or label, in the order of declaration", async () => {
    const body = `message Item {
      string z_last = 9; // @gotags: search:"Last,store,hidden,analyzer=keyword" hash:"ignore"
      Props props = 1;
      string code = 2; // @gotags: sql:"unique"
      string indexed = 3; // @gotags: sql:"index,type(uuid),id"
      string linked = 4; // @gotags: sql:"fk(Elsewhere:id),no-fk-constraint,directional"
      string skipped = 5; // @gotags: search:"Skipped" sql:"-"
      string silent = 6; // @gotags: search:"-"
      // @gotags: search:"Above"
      sfixed64 SORT_byName = 7;
      // string gone = 8; // @gotags: search:"Gone"
      string plain = 10;
      oneof either { bool left = 11; /* @gotags: search:"Left" */ }
      Item again = 12;
      repeated Item items = 13;
    }
    message Props { ${KEY}\n}`;
    expect(await catalogFrom(generateFrom(body, "Item"))).toEqual({
      tables: {
        items:
          "zlast varchar, props_id varchar, code varchar, linked varchar, sortbyname bigint, left boolean, serialized bytea",
      },
      rules: { items_pkey: "PRIMARY KEY (props_id)", uni_items_code: "UNIQUE (code)" },
    });
  });

  test("lets a message field cancel what is below it", async () => {
    const body = `message Root { ${KEY}
      Wrap a = 2; // @gotags: sql:"ignore_pk,ignore_unique,ignore-fks,ignore-index,ignore_labels(One,Two)"
      Wrap b = 3; // @gotags: search:"-" sql:"ignore_pk"
      Wrap c = 4; // @gotags: sql:"-"
      repeated Inner d = 5; // @gotags: search:"-" sql:"ignore-fks"
    }
    message Wrap { Inner in = 1; }
    message Inner { ${KEY}
      string code = 2; // @gotags: sql:"unique"
      string link = 3; // @gotags: sql:"fk(Root:id)"
      string one = 4; // @gotags: search:"One"
      string two = 5; // @gotags: search:"Two,store"
      string three = 6; // @gotags: search:"Three" sql:"index"
    }`;
    expect(await catalogFrom(generateFrom(body, "Root"))).toEqual({
      tables: { roots: "id varchar, a_in_three varchar, b_in_code varchar, b_in_link varchar, serialized bytea" },
      rules: {
        roots_pkey: "PRIMARY KEY (id)",
        uni_roots_b_in_code: "UNIQUE (b_in_code)",
        fk_roots_roots_ref: "FOREIGN KEY (b_in_link) REFERENCES roots(id) ON DELETE CASCADE",
      },
    });
  });

  test("builds every kind of index", async () => {
    const body = `message PodNote {
      string id = 1; // @gotags: search:"Cluster ID" sql:"pk,index=hash"
      int64 at = 2; // @gotags: search:"At" sql:"index=brin,index=priority:2;name:pair"
      string kind = 3; // @gotags: search:"Kind" sql:"index=name:pair;type:btree;priority:1,index=category:unique;name:one"
      string namespace = 4; // @gotags: search:"Namespace"
      string cluster_id = 5; // @gotags: search:"Cluster ID,hidden"
    }
    message Node { ${KEY}
      string cluster_id = 2; // @gotags: search:"Cluster ID"
    }
    message Plug { ${KEY}
      string cluster_id = 2; // @gotags: search:"Cluster ID" sql:"index=name:plugs_sac_filter;type:btree"
    }`;
    const { rules } = await catalogFrom(generateFrom(body, ["PodNote", "Node", "Plug"]));
    expect(rules).toEqual({
      pod_notes_pkey: "PRIMARY KEY (id)",
      podnotes_id: "hash (id)",
      podnotes_at: "brin (at)",
      pair: "btree (at, kind)",
      one: "UNIQUE btree (kind)",
      podnotes_sac_filter: "btree (namespace, clusterid)",
      nodes_pkey: "PRIMARY KEY (id)",
      nodes_sac_filter: "hash (clusterid)",
      plugs_pkey: "PRIMARY KEY (id)",
      plugs_sac_filter: "btree (clusterid)",
    });
  });

  test("makes child tables only where something is searched or linked, named for their own field", async () => {
    const body = `message Image {
      string id = 1; // @gotags: sql:"pk,type(uuid)"
      Meta meta = 2;
      repeated Plain plains = 3; // @gotags: search:"Plain" sql:"strategy(child_table)"
    }
    message Meta { repeated Layer layer = 1; }
    message Layer { ${KEY}
      repeated File files_v2 = 2;
    }
    message File { string path = 1; /* @gotags: search:"Path" */ }
    message Plain { string code = 1; /* @gotags: sql:"unique" */ }`;
    const { tables, rules } = await catalogFrom(generateFrom(body, "Image"));
    expect(tables).toEqual({
      images: "id uuid, serialized bytea",
      images_layers: "images_id uuid, idx integer",
      images_layers_files_v2: "images_id uuid, images_layers_idx integer, idx integer, path varchar",
    });
    expect(rules).toMatchObject({
      images_layers_files_v2_pkey: "PRIMARY KEY (images_id, images_layers_idx, idx)",
      imageslayersfilesv2_idx: "btree (idx)",
      fk_images_layers_files_v2_images_layers_ref:
        "FOREIGN KEY (images_id, images_layers_idx) REFERENCES images_layers(images_id, idx) ON DELETE CASCADE",
    });
  });

  test("links messages, in whichever order they are given", async () => {
    const body = `message Report {
      string user_id = 1; // @gotags: sql:"pk,fk(User:id)"
      string backup = 2; // @gotags: sql:"fk(User:email),restrict-delete,allow-null"
      repeated Link links = 3;
    }
    message Link { string to = 1; /* @gotags: sql:"fk(Report:user_id)" */ }
    message User { ${KEY}
      string email = 2; // @gotags: sql:"unique"
    }`;
    const requests = [
      { type: "t.Report", references: ["accounts:t.User"] },
      { type: "t.User", table: "accounts" },
    ];
    const { tables, rules } = await catalogFrom(generateFrom(body, requests));
    expect(tables.reports_links).toBe("userid varchar, idx integer, to varchar");
    expect(rules).toMatchObject({
      fk_reports_accounts_ref: "FOREIGN KEY (userid) REFERENCES accounts(id) ON DELETE CASCADE",
      fk_reports_accounts_backup_ref: "FOREIGN KEY (backup) REFERENCES accounts(email) ON DELETE RESTRICT",
      fk_reports_links_reports_cycle_ref: 'FOREIGN KEY ("to") REFERENCES reports(userid) ON DELETE CASCADE',
    });
  });

  test("keeps long names distinct", async () => {
    const long = "a".repeat(63);
    const body = `message Row { ${KEY}
      string ${long}x = 2; // @gotags: sql:"unique,index"
      string ${long}y = 3; // @gotags: sql:"unique,index"
    }`;
    const { tables, rules } = await catalogFrom(generateFrom(body, { type: "t.Row", table: long }));
    expect(tables[long]).toMatch(/^id varchar, (a{55}[0-9a-f]{8} varchar, ){2}serialized bytea$/);
    expect(Object.keys(rules)).toHaveLength(5);
  });

  test("gives a singleton no key", async () => {
    const catalog = await catalogFrom(generateFrom("message Config {}", { type: "t.Config", singleton: true }));
    expect(catalog).toEqual({ tables: { configs: "serialized bytea" }, rules: {} });
  });
});

describe("the protos", () => {
  const OLD = `import weak "gogoproto/gogo.proto";
    option (gogoproto.goproto_unrecognized_all) = false;
    message Row {
      string id = 1 [(gogoproto.moretags) = 'search:"ID" sql:"pk,type(uuid)"', (gogoproto.jsontag) = "id"];
      string name = 2 [(gogoproto.moretags) = "search:\\"Name\\""];
    }`;
  const GOGO = `syntax = "proto2"; package gogoproto; import "google/protobuf/descriptor.proto";
    extend google.protobuf.FileOptions { optional bool goproto_unrecognized_all = 63026; }
    extend google.protobuf.FieldOptions { optional string jsontag = 65005; optional string moretags = 65006; }`;

  test("may carry their tags in moretags, with or without gogo.proto", async () => {
    const without = await generateFrom(OLD, "Row");
    expect(without.sql).toContain('"id" uuid,\n  "name" varchar,');
    expect(await generateFrom(OLD, "Row", { "gogoproto/gogo.proto": GOGO })).toEqual(without);
  });

  test("may be saved with a byte-order mark, CRLF or UTF-16, and lie among broken files", async () => {
    const text = `syntax = "proto3";\npackage u;\nmessage Row {\n${KEY}\n}\n`;
    const from = (content) =>
      generateFrom(
        'import "nowhere.proto";',
        { type: "u.Row" },
        { "u.proto": content, "latin.proto": Buffer.of(0x61, 0xe9), "buf.yaml": "?" },
      );
    const clean = await from(text);
    expect(await from(`\uFEFF${text.replaceAll("\n", "\r\n")}`)).toEqual(clean);
    expect(await from(Buffer.from(`\uFEFF${text}`, "utf16le"))).toEqual(clean);
  });

  test("may hold many untagged types that all refer to each other", async () => {
    const numbers = Array.from({ length: 20 }, (_, index) => index + 1);
    const nodes = numbers.map((n) => `message N${n} { ${numbers.map((m) => `N${m} f${m} = ${m};`).join(" ")} }`);
    const { sql } = await generateFrom(`message Row { ${KEY}\nN1 tree = 2; }\n${nodes.join("\n")}`, "Row");
    expect(sql).toContain('"id" varchar,\n  "serialized" bytea');
  });
});
